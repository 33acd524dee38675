const INTERVAL_MS = 250;

/** Tells listeners that something changed, at most a few times a second however often it does. */
export function createChangeNotifier() {
  const listeners = new Set<() => void>();
  let timer: NodeJS.Timeout | undefined;
  return {
    listen(listener: () => void, signal: AbortSignal): void {
      listeners.add(listener);
      signal.addEventListener('abort', () => listeners.delete(listener), { once: true });
    },
    changed(): void {
      if (timer || listeners.size === 0) return;
      timer = setTimeout(() => {
        timer = undefined;
        for (const listener of listeners) listener();
      }, INTERVAL_MS).unref();
    },
  };
}
