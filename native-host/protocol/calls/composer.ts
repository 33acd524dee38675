export const composerCalls = {};

export type ComposerEvents = Record<never, never>;
