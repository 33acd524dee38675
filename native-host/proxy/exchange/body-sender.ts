import type { Header } from '../../http/headers.ts';
import type { Side } from '../../model/session.ts';
import { hookError, ProxyError } from '../failure.ts';
import { type BodySink, BodyStream, type MessageWriter } from '../session/body-stream.ts';
import type { Message } from '../session/message.ts';
import type { SessionRun } from './session-run.ts';

/** Sends one message's body to a writer, and shows it to the observers on the way. */
export class BodySender implements BodySink {
  /** False once streamed bytes have gone out, which are not kept. */
  canRepeat = true;
  isDone = false;
  readonly #run: SessionRun;
  readonly #side: Side;
  readonly #message: Message;
  readonly #settled: (error?: ProxyError) => void;
  #writer: MessageWriter | undefined;
  #stream: BodyStream | undefined;

  constructor(run: SessionRun, side: Side, message: Message, settled: (error?: ProxyError) => void) {
    this.#run = run;
    this.#side = side;
    this.#message = message;
    this.#settled = settled;
  }

  /** Without a writer, the rest of the body is only observed. It may be called again while `canRepeat` is true. */
  sendTo(writer: MessageWriter | undefined): void {
    this.#writer = writer;
    const { content } = this.#message;
    if (writer) writer.onDrain = this.#resume;
    if (this.#stream && !this.isDone) {
      writer?.flush();
      return this.#stream.resume();
    }
    const whole = content instanceof BodyStream ? content.whole : content;
    if (content instanceof BodyStream && !whole && !this.isDone) {
      this.#stream = content;
      content.pipe(this);
      if (!this.isDone) writer?.flush();
      return;
    }
    if (whole?.length && !this.isDone) this.#observe(whole);
    this.#finish(whole);
  }

  /** Keeps what arrives until the next `sendTo`. */
  hold(): void {
    this.#stream?.hold();
  }

  /** Drops the rest of the body, because the receiver has stopped reading. */
  abandon(): void {
    if (this.isDone) return;
    this.isDone = true;
    this.#message.discard();
    this.#settled();
  }

  write(chunk: Buffer): boolean {
    this.canRepeat = false;
    const { length, size } = this.#message;
    if (length !== undefined && size + chunk.length > length) this.#wrongLength();
    else this.#observe(chunk);
    return this.#run.isOver || (this.#writer?.write(chunk) ?? true);
  }

  end(): void {
    const { length, size } = this.#message;
    if (length !== undefined && size !== length) this.#wrongLength();
    else this.#finish(undefined);
  }

  fail(error: Error): void {
    this.isDone = true;
    this.#settled(hookError('body', error));
  }

  // This is a field because V8 puts a function literal that is assigned to a property in the old generation, where it
  // would keep its session alive.
  readonly #resume = (): void => this.#stream?.resume();

  #observe(chunk: Buffer): void {
    this.#message.size += chunk.length;
    this.#run.notify('bodyChunk', [this.#run.session, this.#side, chunk]);
  }

  #finish(last: Buffer | undefined): void {
    this.isDone = true;
    if (this.#run.isOver) return;
    let trailers: Header[] | undefined;
    try {
      trailers = this.#message.trailersToSend();
    } catch (error) {
      return this.#settled(hookError('body', error));
    }
    this.#writer?.end(last, trailers);
    this.#settled();
  }

  /** A body of the wrong length is not sent on, because the receiver would misjudge where the next message starts. */
  #wrongLength(): void {
    this.fail(new ProxyError('hook', `The ${this.#side} body that a hook gave is not as long as it said.`));
  }
}
