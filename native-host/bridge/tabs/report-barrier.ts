/** A browser that is this slow to report must not hold traffic any longer. */
const PATIENCE_MS = 1000;

/** Lets a session wait until the extension has sent every report that it holds. Many waiters share one question. */
export function createReportBarrier(ask: (number: number) => void) {
  const waiting = new Map<number, () => void>();
  let lastNumber = 0;
  let next: Promise<void> | undefined;

  function passed(number: number): void {
    for (const [asked, resolve] of waiting) {
      if (asked > number) break;
      waiting.delete(asked);
      resolve();
    }
  }

  function wait(): Promise<void> {
    next ??= new Promise((resolve) => {
      setImmediate(() => {
        next = undefined;
        const number = ++lastNumber;
        const timer = setTimeout(passed, PATIENCE_MS, number).unref();
        waiting.set(number, () => {
          clearTimeout(timer);
          resolve();
        });
        ask(number);
      });
    });
    return next;
  }

  return { wait, passed };
}
