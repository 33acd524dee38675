import type { Header } from '../../http/headers.ts';
import { CANCEL, HTTP_1_1_REQUIRED, Http2Error, NO_ERROR } from '../http2/frames.ts';
import { withHeaders } from '../http2/headers.ts';
import { Multiplexer } from '../http2/multiplexer.ts';
import { type Cut, Http2Stream } from '../http2/stream.ts';
import { Http2Writer } from '../http2/writer.ts';
import type { SessionRequest } from '../session/message.ts';
import { readOnAfterFailedWrite } from '../sockets.ts';
import type { Call, CallEvents, Link, OriginConnection } from './connection.ts';
import { ResponseReader } from './http2-response.ts';

/** An HTTP/2 connection to an origin. */
export class Http2Connection implements OriginConnection {
  readonly link: Link;
  used = 0;
  hasAnswered = false;
  /** Called once the origin has said that it takes no more requests here. */
  onGoAway: (() => void) | undefined;
  readonly #multiplexer: Multiplexer;
  /** Requests beyond the origin's limit on open streams, each with the function that starts it. */
  readonly #waiting = new Map<Http2Stream, () => void>();
  /** What happens to a request that the origin will not take here. */
  #refusal: Cut = { kind: 'unprocessed' };
  #isRetired = false;
  #error: Error | undefined;

  constructor(link: Link, onClose: (connection: Http2Connection) => void) {
    this.link = link;
    const { socket } = link;
    readOnAfterFailedWrite(socket);
    this.#multiplexer = new Multiplexer(socket, {
      name: 'client',
      goneAway: (lastId, code) => this.#goneAway(lastId, code),
      // The stream that has closed may be in the middle of telling its listener.
      roomChanged: () => this.#waiting.size > 0 && queueMicrotask(() => this.#startWaiting()),
    });
    socket.on('error', (error) => {
      this.#error ??= error;
    });
    socket.once('close', () => {
      onClose(this);
      this.#multiplexer.close(this.#error);
      this.#startWaiting();
    });
    // HTTP/2 has no half-close, and some origins never close their end.
    for (const event of ['end', 'finish']) socket.once(event, () => socket.destroy());
  }

  get isUsable(): boolean {
    return !this.#isRetired && this.#takesStreams;
  }

  get #takesStreams(): boolean {
    return this.#multiplexer.takesStreams && !this.link.socket.destroyed;
  }

  /** Lets running requests finish. */
  retire(): void {
    this.#isRetired = true;
    if (this.#waiting.size === 0) this.#multiplexer.drain();
  }

  destroy(): void {
    this.link.socket.destroy();
  }

  send(request: SessionRequest, events: CallEvents): Call {
    this.used++;
    const multiplexer = this.#multiplexer;
    const stream = new Http2Stream(multiplexer);
    stream.listener = new ResponseReader(this, stream, request, events);
    const writer = new Http2Writer(stream, (whole, isLast) => {
      const line: Header[] = [
        [':method', request.method],
        [':authority', request.authority],
        [':scheme', request.origin.secure ? 'https' : 'http'],
        [':path', request.path],
      ];
      const start = () => {
        multiplexer.open(stream);
        stream.sendHead(withHeaders(line, request.headers.raw, whole ?? request.length), isLast);
        events.placed?.(stream.id);
      };
      if (stream.isClosed) return;
      if (this.#waiting.size === 0 && this.#takesStreams && this.#hasRoom) return start();
      if (this.#waiting.set(stream, start).size === 1) queueMicrotask(() => this.#startWaiting());
    });
    const cancel = () => {
      stream.reset(CANCEL);
      if (this.#waiting.delete(stream) && this.#isRetired) this.retire();
    };
    return { writer, cancel, halfClose: () => false };
  }

  get #hasRoom(): boolean {
    return this.#multiplexer.openStreams < this.#multiplexer.peerMaxStreams;
  }

  #startWaiting(): void {
    for (const [stream, start] of this.#waiting) {
      if (this.#takesStreams && !this.#hasRoom) break;
      this.#waiting.delete(stream);
      if (this.#takesStreams) start();
      else stream.cut(this.#refusal);
    }
    if (this.#isRetired) this.retire();
  }

  #goneAway(lastId: number, code: number): void {
    if (code !== NO_ERROR) this.#error ??= new Http2Error(`the server closed the connection with error code ${code}`);
    this.#refusal = code === HTTP_1_1_REQUIRED ? { kind: 'reset', code } : { kind: 'unprocessed', error: this.#error };
    this.#multiplexer.drain();
    for (const stream of this.#multiplexer.streams()) if (stream.id > lastId) stream.cut(this.#refusal);
    this.#startWaiting();
    this.onGoAway?.();
  }
}
