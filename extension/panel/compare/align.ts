import { diffArrays } from 'diff';

const GIVE_UP_MS = 2000;

/** Pairs the items of two lists by their places. An item with no counterpart has -1 beside it. */
export function* align(first: string[], second: string[]): Generator<[first: number, second: number]> {
  // Lists too unlike to align in time are paired in order.
  const runs = diffArrays(first, second, { timeout: GIVE_UP_MS }) ?? [];
  let [a, b, aEnd, bEnd] = [0, 0, 0, 0];
  function* upTo(aLimit: number, bLimit: number): Generator<[number, number]> {
    while (a < aLimit || b < bLimit) yield [a < aLimit ? a++ : -1, b < bLimit ? b++ : -1];
  }
  for (const { added, removed, count } of runs) {
    if (!added && !removed) yield* upTo(aEnd, bEnd);
    if (!added) aEnd += count;
    if (!removed) bEnd += count;
    if (!added && !removed) yield* upTo(aEnd, bEnd);
  }
  yield* upTo(first.length, second.length);
}
