interface BrowserEvent<Args extends [unknown, ...unknown[]]> {
  addListener(...args: Args): void;
  removeListener(listener: Args[0]): void;
}

/** Adds a listener until `signal` aborts. While capture is off, no request pays for one. */
export function listen<Args extends [unknown, ...unknown[]]>(
  signal: AbortSignal,
  event: BrowserEvent<Args>,
  ...args: NoInfer<Args>
): void {
  if (signal.aborted) return;
  event.addListener(...args);
  signal.addEventListener('abort', () => event.removeListener(args[0]));
}
