import { TAKES_RAW_HEADERS } from '../http2/headers.ts';

/** nghttp2 drops a connection after a burst of 1,000 resets, refilled at 33 a second. This leaves a margin. */
const BURST = 700;
const PER_SECOND = 33;
/** These reset every stream after it has ended, which Node does not report. */
const RESETS_EVERY_STREAM = /curl\/(7\.8[6-9]|8\.[01])\./;

/**
 * On a Node that cannot lift the limit, counts a client's resets and calls `spent` in time for a graceful GOAWAY,
 * after which the client opens a new connection and loses nothing.
 */
export function resetBudget(
  spent: () => void,
): ((wasReset: boolean, userAgent: string | undefined) => void) | undefined {
  if (TAKES_RAW_HEADERS) return undefined;
  let used = 0;
  let countedAt = performance.now();
  return (wasReset, userAgent = '') => {
    if (!wasReset && !RESETS_EVERY_STREAM.test(userAgent)) return;
    const time = performance.now();
    used = Math.max(0, used - ((time - countedAt) * PER_SECOND) / 1000) + 1;
    countedAt = time;
    if (used > BURST) spent();
  };
}
