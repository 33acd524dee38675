import { useSignal } from '@preact/signals';
import { useEffect, useLayoutEffect, useRef } from 'preact/hooks';
import type { ListHandle } from '../../ui/VirtualList.tsx';
import { cursor, inspected, wanted } from '../state.ts';
import { canFollow, query } from './query.ts';
import { following, indexNearby, reloadRows, rows, showRange } from './rows.ts';
import { indexOf } from './select.ts';

/** Decides what the list keeps in view: the newest row, or the one that the user is looking at. */
export function useScrolling() {
  const handle = useRef<ListHandle>(null);
  const rendered = useSignal({ start: 0, end: 0 });
  /** The inspected row, which arriving rows must not push off the screen. */
  const held = useRef<number | undefined>(undefined);
  const pageSize = () => handle.current?.pageSize() ?? 1;

  function reveal(index: number) {
    if (index < 0) return;
    following.value = canFollow.value && index >= (rows.value?.total ?? 0) - (following.value ? pageSize() + 1 : 1);
    if (!following.value) handle.current?.reveal(index);
  }

  // A row that the list does not hold is still shown by the inspector, so a failure here needs no message.
  const revealSession = (id: number | undefined) =>
    indexOf(id).then(
      (index) => id === cursor.value && requestAnimationFrame(() => reveal(index)),
      () => {},
    );

  useEffect(() => wanted.subscribe((session) => void revealSession(session?.id)), []);
  useLayoutEffect(() => {
    if (!following.value) handle.current?.element?.scrollTo({ top: 0 });
    void revealSession(inspected.value);
  }, [query.value]);

  const open = inspected.value;
  useEffect(() => {
    held.current = open;
    // Opening the inspector below the list makes the list shorter.
    if (open !== undefined) requestAnimationFrame(() => reveal(indexNearby(open)));
  }, [open]);
  useLayoutEffect(() => {
    if (following.value && held.current !== undefined) reveal(indexNearby(held.current));
  }, [rows.value]);

  return {
    handle,
    reveal,
    pageSize,
    firstVisible: () => handle.current?.firstVisible() ?? 0,
    isRendered: (index: number) => index >= rendered.value.start && index < rendered.value.end,
    onRange(start: number, end: number) {
      // Only a cursor makes this worth a second render.
      if (cursor.peek() !== undefined) rendered.value = { start, end };
      else Object.assign(rendered.peek(), { start, end });
      showRange(start, end);
    },
    onFollow(atEnd: boolean) {
      if (following.value === (atEnd && canFollow.value)) return;
      following.value = atEnd;
      held.current = undefined;
      if (atEnd) reloadRows();
    },
  };
}
