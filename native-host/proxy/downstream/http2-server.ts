import { type Header, headerValue, headerValues, TOKEN } from '../../http/headers.ts';
import { Exchange, type Responder } from '../exchange/exchange.ts';
import { ProxyError } from '../failure.ts';
import { refusal } from '../http1/head.ts';
import { CANCEL, Http2Error, INTERNAL_ERROR, NO_ERROR, REFUSED_STREAM } from '../http2/frames.ts';
import { type Http2Head, readHead, readTrailers, statedLength, withHeaders } from '../http2/headers.ts';
import { Multiplexer } from '../http2/multiplexer.ts';
import type { Cut, Http2Stream, StreamListener } from '../http2/stream.ts';
import { Http2Writer } from '../http2/writer.ts';
import { type BodySource, BodyStream } from '../session/body-stream.ts';
import { HeaderList } from '../session/header-list.ts';
import { SessionRequest, SessionResponse } from '../session/message.ts';
import { SessionTable } from '../session/session-table.ts';
import type { Target } from '../session/target.ts';
import { closeAfterFlush } from '../sockets.ts';
import type { ClientConnection } from './client-connection.ts';

/** Fills in where a request goes, and may edit its headers. It can give an answer to send in place of that. */
type Locate = (
  authority: string | undefined,
  path: string,
  more: { scheme: string | undefined; headers: HeaderList },
) => Target | SessionResponse;

/** What the streams of one connection share. */
interface Server {
  connection: ClientConnection;
  locate: Locate;
  running: SessionTable<Exchange>;
  hangUp(stream: Http2Stream): void;
}

/** A high stream limit is stated, because browsers otherwise open at most 100 streams. */
const MAX_STREAMS = 10_000;
/** How long a refusal may take to end once its upload has stopped short. The origin may be waiting for the rest. */
const REFUSAL_MS = 5000;

/** Serves HTTP/2 on a client's connection. */
export function serveHttp2(connection: ClientConnection, locate: Locate): void {
  const { socket } = connection;
  const server: Server = { connection, locate, running: new SessionTable(), hangUp };
  const multiplexer: Multiplexer = new Multiplexer(socket, {
    name: 'server',
    maxStreams: MAX_STREAMS,
    opened(stream) {
      if (multiplexer.openStreams > MAX_STREAMS) stream.reset(REFUSED_STREAM);
      else stream.listener = new Http2Responder(server, stream);
    },
    fault: connection.fault,
  });
  connection.onDrain = () => multiplexer.drain();
  connection.onClose = () => {
    multiplexer.close();
    for (const exchange of server.running.values()) exchange.clientGone();
  };
  // HTTP/2 has no half-close.
  socket.once('end', () => connection.destroy());
  // The client gets some time to read the last frames and close its end, which some never do.
  socket.once('finish', () => setTimeout(closeAfterFlush, 2000, socket).unref());

  let cutOff: Http2Stream[] = [];

  /**
   * Ends the connection under a stream, as the origin has, and leaves it to the client whether to try again. If that
   * would cut off other streams, which the origin may have acted on, only this one is reset.
   */
  function hangUp(stream: Http2Stream): void {
    if (cutOff.push(stream) > 1) return;
    setImmediate(() => {
      const streams = cutOff.filter(({ isClosed }) => !isClosed);
      cutOff = [];
      if (streams.length && streams.length === multiplexer.openStreams) return multiplexer.close();
      for (const each of streams) each.reset(CANCEL);
    });
  }
}

const REQUEST_FIELDS = new Set([':method', ':scheme', ':authority', ':path']);

/** Reads strictly, because a request that an HTTP/1 origin could read differently must not be sent on. */
function requestLine({ pseudo, headers }: Http2Head) {
  const method = pseudo.get(':method') ?? '';
  const hosts = headerValues(headers, 'host');
  const authority = pseudo.get(':authority') ?? hosts[0];
  const path = pseudo.get(':path') ?? (method === 'CONNECT' ? '/' : '');
  for (const name of pseudo.keys()) if (!REQUEST_FIELDS.has(name)) throw new Http2Error(`it has the field ${name}`);
  const isValid = TOKEN.test(method) && /^(\*|\/[^\0- \x7f]*)$/.test(path) && /^[!-~]+$/.test(authority ?? '');
  const isWhole = hosts.length < 2 && (pseudo.has(':scheme') || method === 'CONNECT');
  if (!isValid || !isWhole) throw new Http2Error('its method or URL is missing or invalid');
  return { method, authority, path, hasHost: hosts.length > 0 };
}

/** Reads the request on one HTTP/2 stream, and answers it. */
class Http2Responder implements Responder, StreamListener, BodySource {
  readonly #server: Server;
  readonly #stream: Http2Stream;
  #exchange: Exchange | undefined;
  #body: BodyStream | undefined;
  /** How many bytes of the body are still to come, if the client has stated its length. */
  #left: number | undefined;
  #awaitsContinue = false;
  #sentContinue = false;
  #writer: Http2Writer | undefined;
  #response: SessionResponse | undefined;
  #sentLength: number | undefined;

  constructor(server: Server, stream: Http2Stream) {
    this.#server = server;
    this.#stream = stream;
  }

  head(fields: Header[], isLast: boolean): boolean {
    const { connection, locate, running } = this.#server;
    const head = readHead(fields, 'request');
    const { method, authority, path, hasHost } = requestLine(head);
    const length = statedLength(head.headers);
    if (Number.isNaN(length) || (isLast && length)) throw new Http2Error('its Content-Length is wrong');
    const headers = new HeaderList(head.headers);
    const target = locate(authority, path, { scheme: head.pseudo.get(':scheme'), headers });
    if (target instanceof SessionResponse) {
      const bodiless = method === 'HEAD';
      if (!isLast) this.cancel();
      this.respond(target, bodiless).end(bodiless ? undefined : (target.content as Buffer), undefined);
      return true;
    }
    if (!isLast) {
      this.#body = new BodyStream(this);
      this.#left = length;
      this.#awaitsContinue = headerValue(head.headers, 'expect')?.toLowerCase() === '100-continue';
    }
    if (hasHost) headers.set('host', target.authority);
    const request = new SessionRequest({ ...target, method, httpVersion: 'HTTP/2' }, headers, this.#body, length);
    request.position = this.#stream.id;
    const exchange = new Exchange(connection, request, this);
    const { id } = exchange.run.session;
    this.#exchange = exchange;
    running.set(id, exchange);
    const forget = () => running.delete(id);
    exchange.run.onFinish = forget;
    exchange.start(
      method === 'CONNECT'
        ? new ProxyError('bad-request', 'Tapline takes CONNECT only over HTTP/1, and not inside a tunnel.')
        : undefined,
    );
    return true;
  }

  data(chunk: Buffer): void {
    if (this.#left !== undefined) this.#left -= chunk.length;
    if ((this.#left ?? 0) < 0) throw new Http2Error('its body is longer than its Content-Length');
    this.#body?.push(chunk);
  }

  ended(trailers: Header[] | undefined): void {
    if (!this.#left) return this.#body?.end(readTrailers(trailers, 'request'));
    const error = new Http2Error('its body is shorter than its Content-Length');
    if (!this.#writer || (this.#response?.status ?? 0) < 300) throw error;
    // A client may give up an upload that is being refused, and it still wants the whole refusal.
    if (this.#stream.isEnding) return this.#exchange?.clientGone();
    this.#writer.onEnd = () => this.#exchange?.clientGone();
    setTimeout(() => this.#exchange?.fail(refusal(error.message)), REFUSAL_MS).unref();
  }

  cut(cut: Cut): void {
    if (cut.kind !== 'malformed') return this.#exchange?.clientGone();
    const error = refusal(cut.error.message);
    if (this.#exchange) this.#exchange.fail(error);
    else this.#server.connection.hooks.log({ level: 'warning', code: 'bad-request', message: error.message });
  }

  pause(): void {
    this.#stream.pause();
  }

  resume(): void {
    this.#stream.resume();
  }

  cancel(): void {
    this.#stream.declineRest();
  }

  demand(): void {
    if (this.#awaitsContinue) this.interim(100, '', []);
  }

  interim(status: number, _statusText: string, headers: Header[]): void {
    if (this.#writer?.started || (status === 100 && this.#sentContinue)) return;
    this.#sentContinue ||= status === 100;
    this.#stream.sendHead(withHeaders([[':status', String(status)]], headers, undefined), false);
  }

  respond(response: SessionResponse, bodiless: boolean): Http2Writer {
    const { status } = response;
    this.#response = response;
    // A HEAD or 304 response may state the length of the body that it stands for.
    const stated = bodiless && status !== 204 ? /^\d+$/.exec(response.headers.get('content-length') ?? '') : undefined;
    this.#writer = new Http2Writer(this.#stream, (whole, isLast) => {
      const length = bodiless ? (stated ? Number(stated[0]) : undefined) : (whole ?? response.length);
      this.#sentLength = response.headers.has('content-length') ? length : undefined;
      this.#stream.sendHead(withHeaders([[':status', String(status)]], response.headers.raw, length), isLast);
    });
    return this.#writer;
  }

  upgrade(): undefined {
    return undefined;
  }

  passOnFailure({ retry, resetCode }: ProxyError): boolean {
    const code = retry === 'unprocessed' || retry === 'reconnect' ? REFUSED_STREAM : resetCode;
    if (code) this.#stream.reset(code);
    return this.#stream.isClosed;
  }

  hangUp(): void {
    this.#server.hangUp(this.#stream);
  }

  reset(error?: ProxyError): void {
    // The bytes that arrived before the failure are delivered before the reset.
    this.#writer?.flush();
    // Some clients accept an early end or a reset with NO_ERROR, so a hook must not have hidden that bytes are missing.
    const isSeenAsSent = this.#sentLength || this.#response?.isUntouched;
    if (error?.endedEarly && this.#sentLength)
      this.#stream.end(withHeaders([], this.#response?.trailers ?? [], undefined));
    else if (error?.resetCode === NO_ERROR && isSeenAsSent) this.#stream.end(NO_ERROR);
    else this.#stream.end(error?.resetCode || INTERNAL_ERROR);
  }

  /** Firefox sends a request again after most other codes. */
  failForGood(): void {
    this.#stream.reset(CANCEL);
  }
}
