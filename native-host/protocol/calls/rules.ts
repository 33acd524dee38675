export const ruleCalls = {};

export type RuleEvents = Record<never, never>;
