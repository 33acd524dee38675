import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import { type ListHandle, VirtualList } from '../../../ui/VirtualList.tsx';
import { hex } from '../parse/bytes.ts';
import type { ViewProps } from './content.ts';

/** Pixels that a row of 16 bytes needs. */
const WIDE_ROW = 540;

const ascii = (bytes: Uint8Array) => String.fromCharCode(...bytes.map((byte) => (byte < 32 || byte > 126 ? 46 : byte)));

function Cells({ text, from, to }: { text: string; from: number; to: number }) {
  if (from >= to) return <span>{text}</span>;
  return (
    <span>
      {text.slice(0, from)}
      <mark>{text.slice(from, to)}</mark>
      {text.slice(to)}
    </span>
  );
}

export function HexView({ content: { bytes }, hit }: ViewProps) {
  const list = useRef<ListHandle>(null);
  const [width, setWidth] = useState(16);

  useLayoutEffect(() => {
    const observer = new ResizeObserver(([entry]) => setWidth((entry?.contentRect.width ?? 0) < WIDE_ROW ? 8 : 16));
    if (list.current?.element) observer.observe(list.current.element);
    return () => observer.disconnect();
  }, []);

  function row(index: number) {
    const start = index * width;
    const line = bytes.subarray(start, start + width);
    const clamp = (offset: number) => Math.max(0, Math.min(offset - start, width));
    const [from, to] = hit ? [clamp(hit.offset), clamp(hit.offset + hit.length)] : [0, 0];
    return (
      <div class="hex-row" key={index}>
        <span class="muted">{start.toString(16).padStart(8, '0')}</span>
        <Cells text={hex(line).padEnd(width * 3 - 1)} from={from * 3} to={to * 3 - 1} />
        <Cells text={ascii(line)} from={from} to={to} />
      </div>
    );
  }

  return (
    <VirtualList
      class="mono"
      role="group"
      aria-label="Bytes in hexadecimal"
      count={Math.ceil(bytes.length / width)}
      rowHeight={16}
      row={row}
      reveal={hit && Math.floor(hit.offset / width)}
      handle={list}
    />
  );
}
