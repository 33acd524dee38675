import type { controlCalls } from '../../protocol/calls/control.ts';
import type { Handlers, Host } from '../host.ts';

export const controlHandlers = (_host: Host): Handlers<typeof controlCalls> => ({});
