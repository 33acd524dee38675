export const captureFilterCalls = {};

export type CaptureFilterEvents = Record<never, never>;
