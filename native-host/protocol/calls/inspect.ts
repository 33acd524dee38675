export const inspectCalls = {};

export type InspectEvents = Record<never, never>;
