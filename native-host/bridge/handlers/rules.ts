import type { ruleCalls } from '../../protocol/calls/rules.ts';
import type { Handlers, Host } from '../host.ts';

export const ruleHandlers = (_host: Host): Handlers<typeof ruleCalls> => ({});
