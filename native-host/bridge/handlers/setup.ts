import type { setupCalls } from '../../protocol/calls/setup.ts';
import type { Handlers, Host } from '../host.ts';

export const setupHandlers = (_host: Host): Handlers<typeof setupCalls> => ({});
