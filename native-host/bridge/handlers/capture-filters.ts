import type { captureFilterCalls } from '../../protocol/calls/capture-filters.ts';
import type { Handlers, Host } from '../host.ts';

export const captureFilterHandlers = (_host: Host): Handlers<typeof captureFilterCalls> => ({});
