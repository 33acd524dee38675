/** Follows a pointer from `pointerdown` until it is let go, giving the distance moved. */
export function drag(down: PointerEvent, onMove: (x: number, y: number) => void): void {
  if (down.button !== 0) return;
  const handle = down.currentTarget as HTMLElement;
  const dragging = new AbortController();
  down.preventDefault();
  handle.setPointerCapture(down.pointerId);
  handle.addEventListener('pointermove', ({ x, y }) => onMove(x - down.x, y - down.y), { signal: dragging.signal });
  handle.addEventListener('lostpointercapture', () => dragging.abort(), { signal: dragging.signal });
}
