/** Fixed when the extension is built, so each build drops the other browser's code. */
export const FAMILY = import.meta.env.FIREFOX ? 'firefox' : 'chromium';
