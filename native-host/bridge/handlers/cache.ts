import type { cacheCalls } from '../../protocol/calls/cache.ts';
import type { Handlers, Host } from '../host.ts';

export const cacheHandlers = (_host: Host): Handlers<typeof cacheCalls> => ({});
