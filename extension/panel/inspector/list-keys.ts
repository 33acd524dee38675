import type { ListHandle } from '../../ui/VirtualList.tsx';

/** The row that a key moves to, or undefined for a key that does not move. */
export function rowAfterKey(event: KeyboardEvent, row: number, count: number, list: ListHandle | null) {
  const page = list?.pageSize() ?? 10;
  const moves = { ArrowDown: row + 1, ArrowUp: row - 1, PageDown: row + page, PageUp: row - page, Home: 0, End: count };
  const next = moves[event.key as keyof typeof moves];
  if (next === undefined || count === 0) return undefined;
  event.preventDefault();
  return Math.max(0, Math.min(next, count - 1));
}
