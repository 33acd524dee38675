export const breakpointCalls = {};

export type BreakpointEvents = Record<never, never>;
