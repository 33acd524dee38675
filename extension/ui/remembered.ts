import { type Signal, signal } from '@preact/signals';

/** A signal kept in localStorage, for choices of layout. A stored value of another type is ignored. */
export function remembered<Value>(key: string, initial: Value): Signal<Value> {
  const name = `tapline.v1.${key}`;
  const kind = (value: unknown) => Object.prototype.toString.call(value);
  const state = signal(initial);
  try {
    const stored = JSON.parse(localStorage.getItem(name) ?? 'null');
    if (kind(stored) === kind(initial)) state.value = stored;
  } catch {
    // Storage is blocked or damaged: start from the default.
  }
  const first = state.peek();
  let changed = false;
  state.subscribe((value) => {
    changed ||= value !== first;
    try {
      if (changed) localStorage.setItem(name, JSON.stringify(value));
    } catch {
      // The choice then lasts until the page closes.
    }
  });
  return state;
}
