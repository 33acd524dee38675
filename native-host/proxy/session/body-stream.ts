import { bufferOf } from '../../bodies/chunks.ts';
import { isErrorObject } from '../../errors/errors.ts';
import type { Header } from '../../http/headers.ts';

export interface BodySource {
  pause(): void;
  resume(): void;
  /** Stops the source, because the rest of the body is not wanted. */
  cancel(): void;
  /** A hook is waiting for the whole body. */
  demand?(): void;
}

export interface BodySink {
  /** Returns false to pause the stream until its `resume` is called. */
  write(chunk: Buffer): boolean;
  end(): void;
  fail(error: Error): void;
}

/** Writes one request or response, in either protocol. The head is sent by whichever method is called first. */
export interface MessageWriter {
  /** Sends the head now, because the body is still to come. */
  flush(): void;
  /** Returns false when the caller should pause until `onDrain` is called. */
  write(chunk: Buffer): boolean;
  end(last: Buffer | undefined, trailers: Header[] | undefined): void;
  onDrain: (() => void) | undefined;
}

const HIGH_WATER = 64 * 1024;
/** A queue of more chunks than this is joined if they are small, because each costs memory and time. */
const MANY_CHUNKS = 1024;
const SMALL_CHUNK_BYTES = 1024;

/**
 * A body in flight, with backpressure. It is far lighter than a Node stream, which matters at thousands of requests a
 * second.
 */
export class BodyStream {
  trailers: Header[] | undefined;
  readonly #source: BodySource;
  #queue: Buffer[] = [];
  #queued = 0;
  #highWater = HIGH_WATER;
  #sink: BodySink | undefined;
  #sinkFull = false;
  #isHeld = false;
  #sourcePaused = false;
  #state: 'open' | 'ended' | 'closed' | Error = 'open';
  #wake: (() => void) | undefined;

  constructor(source: BodySource) {
    this.#source = source;
  }

  static from(chunks: AsyncIterable<Uint8Array | string>, cancel?: () => void): BodyStream {
    let gate: Promise<void> | undefined;
    let open = () => {};
    const stream = new BodyStream({
      pause() {
        gate = new Promise((resolve) => {
          open = resolve;
        });
      },
      resume: () => open(),
      cancel() {
        open();
        cancel?.();
      },
    });
    (async () => {
      for await (const chunk of chunks) {
        stream.push(typeof chunk === 'string' ? Buffer.from(chunk) : bufferOf(chunk));
        await gate;
        if (stream.#state === 'closed') return;
      }
      stream.end();
    })().catch((error) => stream.fail(isErrorObject(error) ? error : new Error(String(error))));
    return stream;
  }

  /** The whole body, if it has all arrived and none of it has been sent on. */
  get whole(): Buffer | undefined {
    if (this.#state !== 'ended' || this.#sink) return undefined;
    if (this.#queue.length !== 1) this.#queue = [Buffer.concat(this.#queue)];
    return this.#queue[0];
  }

  get consumed(): boolean {
    return this.#sink !== undefined;
  }

  push(chunk: Buffer): void {
    if (this.#state !== 'open' || chunk.length === 0) return;
    if (this.#sink && !this.#sinkFull) this.#sinkFull = !this.#sink.write(chunk);
    else {
      this.#queue.push(chunk);
      this.#queued += chunk.length;
      const count = this.#queue.length;
      if (count > MANY_CHUNKS && this.#queued < count * SMALL_CHUNK_BYTES) this.#queue = [Buffer.concat(this.#queue)];
    }
    if (!this.#sourcePaused && (this.#sinkFull || this.#queued > this.#highWater)) {
      this.#sourcePaused = true;
      this.#source.pause();
      this.#wake?.();
    }
  }

  end(trailers?: Header[]): void {
    if (this.#state !== 'open') return;
    this.trailers = trailers;
    this.#settle('ended');
  }

  /** What arrived before the failure is still delivered. */
  fail(error: Error): void {
    if (this.#state === 'open') this.#settle(error);
  }

  pipe(sink: BodySink): void {
    if (this.#sink) throw new Error('The body has already been sent on');
    this.#sink = sink;
    this.resume();
  }

  /** Holds back all chunks, and the end of the body, until `resume` is called. */
  hold(): void {
    this.#sinkFull = true;
    this.#isHeld = true;
  }

  resume(): void {
    this.#isHeld = false;
    const sink = this.#sink;
    if (!sink) return;
    this.#sinkFull = false;
    while (!this.#sinkFull && this.#queue.length) {
      const chunk = this.#queue.shift() as Buffer;
      this.#queued -= chunk.length;
      this.#sinkFull = !sink.write(chunk);
    }
    if (this.#queue.length) return;
    if (this.#state !== 'open') this.#finish(sink);
    else if (!this.#sinkFull) this.#resumeSource();
  }

  cancel(): void {
    const wasOpen = this.#state === 'open';
    this.#state = 'closed';
    this.#queue = [];
    this.#wake?.();
    if (wasOpen) this.#source.cancel();
  }

  /**
   * Waits for the whole body. If that is over `limit`, it returns undefined, and the body can still be piped in full.
   */
  async collect(limit: number): Promise<Buffer | undefined> {
    if (this.#sink) throw new Error('The body has already been sent on. Read it in an earlier hook');
    this.#highWater = limit;
    if (this.#state === 'open') this.#source.demand?.();
    while (this.#state === 'open' && this.#queued <= limit) {
      await new Promise<void>((resolve) => {
        const earlier = this.#wake;
        this.#wake = () => {
          this.#wake = undefined;
          earlier?.();
          resolve();
        };
        this.#resumeSource();
      });
    }
    if (isErrorObject(this.#state)) throw this.#state;
    if (this.#state === 'closed') throw new Error('The session ended before its body did');
    return this.#queued > limit ? undefined : this.whole;
  }

  async *[Symbol.asyncIterator](): AsyncGenerator<Buffer> {
    const ready: Buffer[] = [];
    let failure: Error | undefined;
    let ended = false;
    const woken = () => {
      this.#wake?.();
      return false;
    };
    this.#source.demand?.();
    this.pipe({
      write: (chunk) => ready.push(chunk) > 0 && woken(),
      end() {
        ended = true;
        woken();
      },
      fail(error) {
        failure = error;
        woken();
      },
    });
    try {
      for (;;) {
        const chunk = ready.shift();
        if (chunk) yield chunk;
        else if (ended) return;
        else if (this.#state === 'closed') throw failure ?? new Error('The session ended before its body did');
        else {
          await new Promise<void>((resolve) => {
            this.#wake = resolve;
            this.resume();
          });
        }
      }
    } finally {
      this.cancel();
    }
  }

  #settle(state: 'ended' | Error): void {
    this.#state = state;
    if (this.#sink && !this.#isHeld && this.#queue.length === 0) this.#finish(this.#sink);
    this.#wake?.();
  }

  #finish(sink: BodySink): void {
    const state = this.#state;
    this.#state = 'closed';
    if (state === 'ended') sink.end();
    else if (isErrorObject(state)) sink.fail(state);
  }

  #resumeSource(): void {
    if (!this.#sourcePaused) return;
    this.#sourcePaused = false;
    this.#source.resume();
  }
}
