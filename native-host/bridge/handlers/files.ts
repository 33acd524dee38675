import type { fileCalls } from '../../protocol/calls/files.ts';
import type { Handlers, Host } from '../host.ts';

export const fileHandlers = (_host: Host): Handlers<typeof fileCalls> => ({});
