import type { Socket } from 'node:net';
import { EMPTY_BUFFER, joined } from './http1/head.ts';

/**
 * Reads until `decide` gives a value, then puts the bytes back and leaves the socket paused.
 * Gives undefined if the socket ends first or `signal` aborts.
 */
export function peek<T>(
  socket: Socket,
  decide: (bytes: Buffer) => T | undefined,
  signal?: AbortSignal,
): Promise<T | undefined> {
  return new Promise((resolve) => {
    let bytes = EMPTY_BUFFER;
    function finish(value?: T): void {
      socket.pause().off('data', onData).off('end', giveUp).off('close', giveUp);
      signal?.removeEventListener('abort', giveUp);
      if (bytes.length && socket.readable) socket.unshift(bytes);
      resolve(value);
    }
    function giveUp(): void {
      finish();
    }
    function onData(chunk: Buffer): void {
      bytes = joined(bytes, chunk);
      const value = decide(bytes);
      if (value !== undefined) finish(value);
    }
    if (!socket.readable || signal?.aborted) return resolve(undefined);
    signal?.addEventListener('abort', giveUp);
    socket.on('data', onData).on('end', giveUp).on('close', giveUp).resume();
  });
}

/** Closes a socket once what was written to it has left, however long that takes. */
export function closeAfterFlush(socket: Socket): void {
  // Unread bytes would turn the close into a reset, which can cost the peer what we sent last.
  if (!socket.destroyed) socket.resume().destroySoon();
}

/**
 * An origin that refuses an upload answers and hangs up. Our next write then fails, and Node would destroy the socket
 * with that answer unread. This ignores write errors, as browsers do. The reading side still reports the same fault.
 */
export function readOnAfterFailedWrite(socket: Socket): void {
  const { _write: write, _writev: writev } = socket;
  socket._write = (chunk, encoding, done) => write.call(socket, chunk, encoding, () => done());
  socket._writev = (chunks, done) => writev?.call(socket, chunks, () => done());
}
