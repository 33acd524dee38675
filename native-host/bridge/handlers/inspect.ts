import type { inspectCalls } from '../../protocol/calls/inspect.ts';
import type { Handlers, Host } from '../host.ts';

export const inspectHandlers = (_host: Host): Handlers<typeof inspectCalls> => ({});
