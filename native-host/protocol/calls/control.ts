export const controlCalls = {};

export type ControlEvents = Record<never, never>;
