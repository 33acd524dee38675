import type { breakpointCalls } from '../../protocol/calls/breakpoints.ts';
import type { Handlers, Host } from '../host.ts';

export const breakpointHandlers = (_host: Host): Handlers<typeof breakpointCalls> => ({});
