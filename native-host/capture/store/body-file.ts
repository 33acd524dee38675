import fs from 'node:fs';
import path from 'node:path';
import { privateFolder } from '../../storage/home.ts';

/** Fewer, larger writes cost less. What is left waits for the next batch. */
const WRITE_BYTES = 512 * 1024;
const MAX_QUEUED_BYTES = 4 * 2 ** 20;

/**
 * A large body, appended to its own file straight from the proxy's buffers. Writes run in the thread pool. If the disk
 * falls behind they block, which slows the download to the disk's pace instead of losing bytes or filling memory.
 */
export class BodyFile {
  readonly #descriptor: number;
  readonly #onError: (error: unknown) => void;
  #queue: Uint8Array[] = [];
  #queued = 0;
  #position = 0;
  #writing: Promise<void> | undefined;
  #failed = false;

  /** `start` is in the file when this returns, so a reader never sees the body shrink as it leaves the database. */
  constructor(file: string, start: Uint8Array[], onError: (error: unknown) => void) {
    privateFolder(path.dirname(file));
    this.#descriptor = fs.openSync(file, 'w', 0o600);
    this.#onError = onError;
    this.#writeNow(start, 0, 0);
    for (const chunk of start) this.#position += chunk.length;
  }

  append(chunk: Uint8Array): void {
    if (this.#failed) return;
    this.#queue.push(chunk);
    this.#queued += chunk.length;
    if (this.#queued >= (this.#writing ? MAX_QUEUED_BYTES : WRITE_BYTES)) this.flush();
  }

  flush(): void {
    if (this.#queued === 0) return;
    const [chunks, length, position] = [this.#queue, this.#queued, this.#position];
    this.#queue = [];
    this.#queued = 0;
    this.#position += length;
    if (this.#writing) this.#writeNow(chunks, position, 0);
    else {
      this.#writing = new Promise((resolve) => {
        fs.writev(this.#descriptor, chunks, position, (error, written) => {
          if (error) this.#fail(error);
          else if (written < length) this.#writeNow(chunks, position, written);
          this.#writing = undefined;
          resolve();
        });
      });
    }
  }

  /** Resolves when all that was appended is in the file. */
  async settle(): Promise<void> {
    await this.#writing;
    this.flush();
    await this.#writing;
  }

  async close(): Promise<void> {
    while (this.#writing || this.#queued) await this.settle();
    try {
      fs.closeSync(this.#descriptor);
    } catch (error) {
      this.#fail(error);
    }
  }

  /** A short write means trouble, and writing the rest gives its name. */
  #writeNow(chunks: Uint8Array[], position: number, done: number): void {
    if (this.#failed || chunks.length === 0) return;
    try {
      let written = done || fs.writevSync(this.#descriptor, chunks, position);
      if (written === chunks.reduce((length, chunk) => length + chunk.length, 0)) return;
      const whole = Buffer.concat(chunks);
      while (written < whole.length) {
        written += fs.writeSync(this.#descriptor, whole, written, whole.length - written, position + written);
      }
    } catch (error) {
      this.#fail(error);
    }
  }

  #fail(error: unknown): void {
    if (!this.#failed) queueMicrotask(() => this.#onError(error));
    this.#failed = true;
  }
}
