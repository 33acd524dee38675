export const fileCalls = {};

export type FileEvents = Record<never, never>;
