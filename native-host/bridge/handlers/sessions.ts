import type { sessionCalls } from '../../protocol/calls/sessions.ts';
import type { Handlers, Host } from '../host.ts';

export const sessionHandlers = (_host: Host): Handlers<typeof sessionCalls> => ({}) as Handlers<typeof sessionCalls>;
