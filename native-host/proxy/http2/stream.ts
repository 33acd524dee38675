import type { Header } from '../../http/headers.ts';
import {
  DATA,
  END_STREAM,
  FLOW_CONTROL_ERROR,
  type Frame,
  type FrameWriter,
  Http2Error,
  MAX_PAYLOAD_BYTES,
  NO_ERROR,
  RST_STREAM,
  WINDOW_UPDATE,
} from './frames.ts';

/** The window bounds what a stalled stream holds in memory, and its speed: 20 MB/s at a 100 ms round trip. */
export const STREAM_WINDOW = 2 * 2 ** 20;
/** A writer is asked to pause once this much waits to be sent. */
const QUEUE_BYTES = 256 * 1024;
/** curl loses a response if the reset that declines the rest of its upload arrives together with it. */
const DECLINE_AFTER_MS = 100;

/** Why a stream ended before both of its messages had. */
export type Cut =
  | { kind: 'reset'; code: number }
  | { kind: 'malformed'; error: Http2Error }
  /** The peer is closing the connection, and says that it did nothing with the stream. */
  | { kind: 'unprocessed'; error?: Error }
  | { kind: 'disconnected'; error?: Error };

/** Hears what the peer sends on a stream. To refuse a message, a method throws an `Http2Error`. */
export interface StreamListener {
  /** Returns false for an interim head, which another head follows. */
  head(fields: Header[], isLast: boolean): boolean;
  data(chunk: Buffer): void;
  ended(trailers: Header[] | undefined): void;
  cut(cut: Cut): void;
}

/** What a stream needs of its connection. */
export interface Carrier {
  /** What is added here is sent at the end of the event loop's turn. */
  output(): FrameWriter;
  /** The window that the peer gives each new stream. */
  readonly peerWindow: number;
  sendHeaders(streamId: number, fields: readonly Header[], isLast: boolean): void;
  /** The stream has something to send, so its `sendNext` must be called. */
  wake(stream: Http2Stream): void;
  forget(stream: Http2Stream): void;
}

/** One HTTP/2 stream: the order of its frames, and its flow control in both directions. */
export class Http2Stream {
  /** This is 0 while the stream waits for the peer to allow another. */
  id = 0;
  isClosed = false;
  /** Set by the connection while the stream waits for its turn to send. */
  isAwake = false;
  listener: StreamListener | undefined;
  onDrain: (() => void) | undefined;
  readonly #carrier: Carrier;
  #queue: Buffer[] = [];
  #queued = 0;
  /** What follows the queued bytes: the end of the message with its trailers, or a reset with this code. */
  #ending: Header[] | number | undefined;
  /** What the peer has added to our window, less what we have sent. */
  #credit = 0;
  /** What we have received, and not yet added to the peer's window again. */
  #owed = 0;
  #isPaused = false;
  #isFull = false;
  #isUnwanted = false;
  #hasHead = false;
  #hasSentAll = false;
  #hasReceivedAll = false;

  constructor(carrier: Carrier) {
    this.#carrier = carrier;
  }

  /** Nothing more can be written, although some of what was written may still be waiting. */
  get isEnding(): boolean {
    return this.isClosed || this.#hasSentAll || this.#ending !== undefined;
  }

  sendHead(fields: readonly Header[], isLast: boolean): void {
    if (this.isClosed) return;
    this.#carrier.sendHeaders(this.id, fields, isLast);
    if (isLast) this.#sentAll();
    else this.#wake();
  }

  /** Returns false when the caller should pause until `onDrain` is called. */
  write(chunk: Buffer): boolean {
    if (this.isEnding || chunk.length === 0) return true;
    this.#queue.push(chunk);
    this.#queued += chunk.length;
    this.#isFull ||= this.#queued >= QUEUE_BYTES;
    this.#wake();
    return !this.#isFull;
  }

  /** Ends the message with these trailers, or resets the stream with this code, after the bytes written so far. */
  end(ending: Header[] | number): void {
    if (this.isEnding) return;
    this.#ending = ending;
    this.#wake();
  }

  /** Resets the stream at once, and drops what has not been sent. */
  reset(code: number): void {
    if (this.isClosed) return;
    if (this.id) this.#carrier.output().numbers(RST_STREAM, this.id, code);
    this.#close();
  }

  pause(): void {
    this.#isPaused = true;
  }

  resume(): void {
    this.#isPaused = false;
    if (this.#owed < STREAM_WINDOW / 4 || this.isClosed || this.#hasReceivedAll) return;
    this.#carrier.output().numbers(WINDOW_UPDATE, this.id, this.#owed);
    this.#owed = 0;
  }

  /** Once our own message is complete, a reset with NO_ERROR asks the peer to stop sending (RFC 9113 §8.1). */
  declineRest(): void {
    this.#isUnwanted = true;
    this.resume();
    if (this.#hasSentAll) setTimeout(() => this.reset(NO_ERROR), DECLINE_AFTER_MS).unref();
  }

  /** Adds the next frame to the output, with at most `room` bytes of the body. Returns how many it has. */
  sendNext(room: number): number {
    const window = this.#carrier.peerWindow + this.#credit;
    // Without a window, the stream sleeps until the peer gives it one.
    if (this.isClosed || this.#hasSentAll || (this.#queued > 0 && window <= 0)) return 0;
    const size = Math.max(0, Math.min(this.#queued, room, window, MAX_PAYLOAD_BYTES));
    const ending = size === this.#queued ? this.#ending : undefined;
    const isLast = typeof ending === 'object' && ending.length === 0;
    if (size > 0 || isLast) this.#sendData(size, isLast);
    if (isLast) this.#sentAll();
    else if (typeof ending === 'object') this.sendHead(ending, true);
    else if (ending !== undefined) this.reset(ending);
    else this.#wake();
    if (this.#isFull && this.#queued < QUEUE_BYTES / 2) {
      this.#isFull = false;
      this.onDrain?.();
    }
    return size;
  }

  widenWindow(size: number): void {
    this.#credit += size;
    this.#wake();
  }

  /** `fields` is undefined if there were too many. */
  receiveHeaders(fields: Header[] | undefined, isLast: boolean): void {
    if (!fields) throw new Http2Error('its headers are over 1 MB');
    if (this.#hasReceivedAll || (this.#hasHead && !isLast)) throw new Http2Error('it has headers out of place');
    const trailers = this.#hasHead ? fields : undefined;
    this.#hasHead ||= this.listener?.head(fields, isLast) ?? true;
    if (isLast) this.#receivedAll(trailers);
  }

  receiveData({ payload, size, flags }: Frame): void {
    if (!this.#hasHead || this.#hasReceivedAll) throw new Http2Error('it has a body out of place');
    this.#owed += size;
    if (this.#owed > STREAM_WINDOW) throw new Http2Error('it ignores flow control', FLOW_CONTROL_ERROR);
    if (payload.length) this.listener?.data(payload);
    if (flags & END_STREAM) this.#receivedAll(undefined);
    else if (!this.#isPaused) this.resume();
  }

  /** Closes the stream for a reason that its owner does not know yet. */
  cut(cut: Cut): void {
    if (cut.kind === 'malformed') this.reset(cut.error.resetCode);
    else this.#close();
    this.listener?.cut(cut);
  }

  #sendData(size: number, isLast: boolean): void {
    const output = this.#carrier.output();
    output.begin(DATA, isLast ? END_STREAM : 0, this.id, size);
    let sent = 0;
    for (let left = size; left > 0; ) {
      const chunk = this.#queue[sent] as Buffer;
      if (chunk.length > left) this.#queue[sent] = chunk.subarray(left);
      else sent++;
      output.add(chunk.length > left ? chunk.subarray(0, left) : chunk);
      left -= chunk.length;
    }
    this.#queue.splice(0, sent);
    this.#queued -= size;
    this.#credit -= size;
  }

  #wake(): void {
    if (this.id && !this.isClosed && (this.#queued > 0 || this.#ending !== undefined)) this.#carrier.wake(this);
  }

  #sentAll(): void {
    this.#hasSentAll = true;
    this.#ending = undefined;
    if (this.#hasReceivedAll) this.#close();
    else if (this.#isUnwanted) this.declineRest();
  }

  #receivedAll(trailers: Header[] | undefined): void {
    if (this.isClosed) return;
    if (!this.#hasHead) throw new Http2Error('it ends without a final status');
    this.#hasReceivedAll = true;
    if (this.#hasSentAll) this.#close();
    this.listener?.ended(trailers);
  }

  #close(): void {
    if (this.isClosed) return;
    this.isClosed = true;
    this.#queue = [];
    this.#queued = 0;
    this.#carrier.forget(this);
  }
}
