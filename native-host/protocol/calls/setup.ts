export const setupCalls = {};

export type SetupEvents = Record<never, never>;
