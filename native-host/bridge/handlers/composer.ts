import type { composerCalls } from '../../protocol/calls/composer.ts';
import type { Handlers, Host } from '../host.ts';

export const composerHandlers = (_host: Host): Handlers<typeof composerCalls> => ({});
