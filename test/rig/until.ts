import { setTimeout as sleep } from 'node:timers/promises';

/** Waits for a truthy value and gives it. The limit only ends a test that would hang. */
export async function until(condition, what = String(condition), limitMs = 30_000) {
  for (const end = Date.now() + limitMs; ; await sleep(15)) {
    const value = await condition();
    if (value) return value;
    if (Date.now() > end) throw new Error(`Timed out waiting for ${what}`);
  }
}
