import type { Socket } from 'node:net';

/**
 * An origin that refuses an upload answers and hangs up. Our next write then fails, and Node would destroy the socket
 * with that answer unread. Browsers read on. The same fault ends the reading side, so nothing is hidden.
 */
export function readOnAfterFailedWrite(socket: Socket): void {
  const { _write: write, _writev: writev } = socket;
  socket._write = (chunk, encoding, done) => write.call(socket, chunk, encoding, () => done());
  socket._writev = (chunks, done) => writev?.call(socket, chunks, () => done());
}
