import type { Signal } from '@preact/signals';
import type { ComponentChildren } from 'preact';
import { useRef } from 'preact/hooks';
import { drag } from './drag.ts';
import './Split.css';

interface Props {
  /** The first pane's share, from 0 to 1: usually a `remembered` signal. */
  share: Signal<number>;
  /** One pane above the other. */
  stacked?: boolean;
  /** Without one of the panes, the other has all the room and stays mounted. */
  first?: ComponentChildren;
  second?: ComponentChildren;
}

export function Split({ share, stacked, first, second }: Props) {
  const box = useRef<HTMLDivElement>(null);
  const set = (value: number) => {
    share.value = Math.min(0.9, Math.max(0.1, value));
  };

  function onPointerDown(event: PointerEvent) {
    const from = share.value;
    const { clientWidth = 1, clientHeight = 1 } = box.current ?? {};
    drag(event, (x, y) => set(from + (stacked ? y / clientHeight : x / clientWidth)));
  }

  function onKeyDown(event: KeyboardEvent) {
    const step = { ArrowLeft: -1, ArrowUp: -1, ArrowRight: 1, ArrowDown: 1 }[event.key];
    if (step) set(share.value + step * 0.03);
  }

  return (
    <div class={stacked ? 'split split-stacked' : 'split'} ref={box}>
      {first && (
        <div key="first" class="view" style={second ? { flex: `0 0 ${share.value * 100}%` } : undefined}>
          {first}
        </div>
      )}
      {first && second && (
        <hr
          class="split-handle"
          tabIndex={0}
          aria-label="Resize panes"
          aria-orientation={stacked ? 'horizontal' : 'vertical'}
          aria-valuenow={Math.round(share.value * 100)}
          onPointerDown={onPointerDown}
          onKeyDown={onKeyDown}
        />
      )}
      {second && (
        <div key="second" class="view">
          {second}
        </div>
      )}
    </div>
  );
}
