import { isErrorObject } from '../../errors/errors.ts';
import { formatHead } from '../../http/head.ts';
import { type Header, headerValue, headerValues, isFirefoxAgent, withoutHeader } from '../../http/headers.ts';
import { ProxyError } from '../failure.ts';
import { BodyReader, frameHeaders, Http1Writer } from '../http1/framing.ts';
import {
  EMPTY_BUFFER,
  findHeadEnd,
  findStatusLine,
  type Http1ResponseHead,
  isPersistent,
  joined,
  MAX_HEAD_BYTES,
  parseResponseHead,
  responseFraming,
} from '../http1/head.ts';
import { answersInHttp2 } from '../http2/preface.ts';
import { BodyStream } from '../session/body-stream.ts';
import { HeaderList } from '../session/header-list.ts';
import { type SessionRequest, SessionResponse } from '../session/message.ts';
import { readOnAfterFailedWrite } from '../sockets.ts';
import type { Call, CallEvents, Link, OriginConnection } from './connection.ts';
import { proxyRefusal } from './proxy-tunnel.ts';

/** How long a head waits to learn whether an HTTP/2 client's body is empty, and so needs no chunked framing. */
const EMPTY_BODY_WAIT_MS = 50;

/** A new connection that has waited this long for its first request was opened as a spare. */
export const SPARE_AFTER_MS = 1000;

interface ActiveRequest {
  request: SessionRequest;
  events: CallEvents;
  writer: Http1Writer;
  reader?: BodyReader;
  /** The connection had been waiting, so the origin may have closed it just as the request left. */
  mayBeStale: boolean;
  heard: boolean;
  sent: boolean;
  answered: boolean;
  reusable: boolean;
}

/** An HTTP/1 connection to an origin: one request at a time. */
export class Http1Connection implements OriginConnection {
  readonly link: Link;
  used = 0;
  idleSince = 0;
  /** Called once the connection has been given up, because the origin sent bytes that belong to no response. */
  onStrayBytes: (() => void) | undefined;
  readonly #pool: { idle(connection: Http1Connection): void; gone(connection: Http1Connection): void };
  #active: ActiveRequest | undefined;
  #pending = EMPTY_BUFFER;
  #isGone = false;

  constructor(link: Link, pool: { idle(connection: Http1Connection): void; gone(connection: Http1Connection): void }) {
    this.link = link;
    this.#pool = pool;
    readOnAfterFailedWrite(link.socket);
    link.socket.on('data', this.#onData).on('end', this.#onEnd).on('close', this.#onEnd).on('error', this.#onEnd);
    link.socket.on('drain', () => this.#active?.writer.onDrain?.()).resume();
  }

  get isUsable(): boolean {
    return !this.#isGone;
  }

  forgo(): void {
    this.destroy();
  }

  send(request: SessionRequest, events: CallEvents): Call {
    this.used++;
    events.placed?.(this.used);
    const { socket, proxyHeaders } = this.link;
    const writer = new Http1Writer(socket, {
      head: (whole, hasTrailers) => requestHead(request, whole, hasTrailers, proxyHeaders),
      flushDelayMs: request.httpVersion === 'HTTP/2' && request.length === undefined ? EMPTY_BODY_WAIT_MS : 0,
      ended: () => {
        active.sent = true;
        this.#release(active);
      },
    });
    const active: ActiveRequest = {
      request,
      events,
      writer,
      mayBeStale: this.used > 1 || (this.idleSince > 0 && performance.now() - this.idleSince > SPARE_AFTER_MS),
      heard: false,
      sent: false,
      answered: false,
      reusable: true,
    };
    this.#active = active;
    return {
      writer: writer,
      cancel: () => this.#active === active && this.destroy(),
      halfClose: () => {
        active.reusable = false;
        if (this.#active === active) socket.end();
        return true;
      },
    };
  }

  destroy(): void {
    this.#leave();
    this.link.socket.destroy();
  }

  #leave(): void {
    this.#active = undefined;
    if (this.#isGone) return;
    this.#isGone = true;
    this.#pool.gone(this);
  }

  readonly #onData = (chunk: Buffer): void => {
    const active = this.#active;
    // Unexpected bytes end the connection, because they would be mistaken for the next response.
    if (!active || active.answered) {
      this.#onEnd();
      return this.onStrayBytes?.();
    }
    active.heard = true;
    try {
      if (active.reader) this.#readBody(active, active.reader, chunk);
      else this.#readHead(active, chunk);
    } catch (error) {
      this.#onEnd(error);
    }
  };

  #readHead(active: ActiveRequest, chunk: Buffer): void {
    let searched = this.#pending.length;
    let bytes = joined(this.#pending, chunk);
    this.#pending = EMPTY_BUFFER;
    for (;;) {
      const start = findStatusLine(bytes);
      if (start === -1) return this.#startBody(active, this.#headless(active, bytes), bytes);
      const end = start === undefined ? -1 : findHeadEnd(bytes, Math.max(searched, start + 2));
      if (end < 0) {
        if (bytes.length > MAX_HEAD_BYTES) throw new ProxyError('protocol', "The response's headers are over 1 MB.");
        this.#pending = bytes;
        return;
      }
      const head = parseResponseHead(bytes.toString('latin1', start, end));
      bytes = bytes.subarray(end);
      searched = 0;
      if (head.status === 101) return this.#switchProtocols(active, head, bytes);
      if (head.status < 100 || head.status > 199) return this.#startBody(active, head, bytes);
      active.events.interim(head.status, head.statusText, head.headers);
    }
  }

  /** Browsers take a reply with no head as HTTP/0.9, but only from a default port or a radio stream. */
  #headless({ request: { origin } }: ActiveRequest, bytes: Buffer): Http1ResponseHead {
    if (!origin.secure && this.used === 1 && answersInHttp2(bytes)) {
      const error = new ProxyError('protocol', 'The server speaks only HTTP/2.', { fix: 'Use an HTTP/2 client.' });
      error.retry = 'h2c';
      throw error;
    }
    const isRadio = !origin.secure && /^icy/i.test(bytes.toString('latin1', 0, 3));
    const isAllowed = origin.port === (origin.secure ? 443 : 80) || isRadio;
    if (isAllowed && this.used === 1) return { httpVersion: 'HTTP/1.0', status: 200, statusText: 'OK', headers: [] };
    const error = new ProxyError('protocol', "The server's answer is not HTTP.", {
      fix: 'Check the port, and whether it wants http or https.',
    });
    // On a reused connection these are the remains of an overlong body.
    if (this.used > 1) error.retry = 'stale';
    throw error;
  }

  #startBody(active: ActiveRequest, head: Http1ResponseHead, rest: Buffer): void {
    const { socket, proxyHeaders, server } = this.link;
    if (head.status === 407 && proxyHeaders) throw proxyRefusal(server.via ?? '', 407);
    const framing = responseFraming(head, active.request.method);
    active.reusable &&=
      framing !== 'close' &&
      isPersistent(head.httpVersion, head.headers) &&
      isPersistent(active.request.httpVersion, active.request.headers.raw);
    const headers = new HeaderList(proxyHeaders ? withoutHeader(head.headers, 'proxy-connection') : head.headers);
    if (framing === 0) {
      this.#answered(active, rest);
      return active.events.response(new SessionResponse(head, headers));
    }
    const body = new BodyStream({
      pause: () => this.#active === active && socket.pause(),
      resume: () => this.#active === active && socket.resume(),
      cancel: () => this.#active === active && this.destroy(),
    });
    active.reader = new BodyReader(framing, body, false);
    try {
      this.#readBody(active, active.reader, rest);
    } catch (error) {
      this.#onEnd(error);
    }
    active.events.response(new SessionResponse(head, headers, body, typeof framing === 'number' ? framing : undefined));
  }

  #readBody(active: ActiveRequest, reader: BodyReader, chunk: Buffer): void {
    const rest = reader.read(chunk);
    if (!rest) return;
    this.#answered(active, rest);
    reader.body.end(reader.trailers);
  }

  #answered(active: ActiveRequest, surplus: Buffer): void {
    active.answered = true;
    if (surplus.length) active.reusable = false;
    this.link.socket.resume();
    this.#release(active);
    if (surplus.length) this.onStrayBytes?.();
  }

  #release(active: ActiveRequest): void {
    if (this.#active !== active || !active.sent || !active.answered) return;
    if (!active.reusable) return this.destroy();
    this.#active = undefined;
    this.idleSince = performance.now();
    this.#pool.idle(this);
  }

  #switchProtocols(active: ActiveRequest, head: Http1ResponseHead, rest: Buffer): void {
    const { socket } = this.link;
    if (headerValue(active.request.headers.raw, 'upgrade') === undefined) {
      throw new ProxyError('protocol', 'The server switched protocols without being asked to.');
    }
    socket.pause().off('data', this.#onData).off('end', this.#onEnd).off('close', this.#onEnd);
    if (rest.length) socket.unshift(rest);
    this.#leave();
    active.events.response(new SessionResponse(head, new HeaderList(head.headers)), socket);
  }

  readonly #onEnd = (cause?: unknown): void => {
    const error = isErrorObject(cause) ? cause : undefined;
    const active = this.#active;
    const endsHead = active && !active.reader && !active.answered && !error && takesCutHead(active.request);
    if (endsHead && (findStatusLine(this.#pending) ?? -1) >= 0) {
      this.#onData(Buffer.from(this.#pending.at(-1) === 10 ? '\n' : '\n\n'));
      this.#pending = EMPTY_BUFFER;
      if (this.#active === active) this.#onEnd();
      return;
    }
    this.destroy();
    if (!active) return;
    if (active.reader?.framing === 'close' && !error) active.reader.body.end();
    else if (!active.answered) {
      const stage = active.reader ? 'in the middle of the response' : 'without answering';
      const failure = this.link.explain(error ?? new ProxyError('reset', `The server closed the connection ${stage}.`));
      if (!active.heard && active.mayBeStale) failure.retry = 'stale';
      if (!active.reader) return active.events.failed(failure);
      active.reader.body.fail(failure);
    }
    if (!active.sent) active.events.stoppedReading();
  };
}

/** A browser takes the end of the connection as the end of the head. With TLS, only Firefox does. */
const takesCutHead = ({ origin, headers }: SessionRequest): boolean =>
  !origin.secure || isFirefoxAgent(headers.get('user-agent'));

/** HTTP/2 may split Cookie into many lines; HTTP/1 allows one (RFC 9113 §8.2.3). */
function joinCookies(headers: Header[]): Header[] {
  const first = headers.findIndex(([name]) => name === 'cookie');
  if (first < 0) return headers;
  const cookie: Header = ['cookie', headerValues(headers, 'cookie').join('; ')];
  return headers.filter(([name]) => name.toLowerCase() !== 'cookie').toSpliced(first, 0, cookie);
}

/** Formats a request's head for an HTTP/1 origin. A head that came from an HTTP/1 client stays as it was. */
function requestHead(
  request: SessionRequest,
  whole: number | undefined,
  hasTrailers: boolean,
  proxyHeaders: Header[] | undefined,
): { text: string; chunked: boolean } {
  const { method } = request;
  const isTranslated = request.httpVersion === 'HTTP/2';
  const length = hasTrailers ? undefined : (whole ?? request.length);
  let headers = isTranslated ? joinCookies(request.headers.raw) : request.headers.raw;
  const isOld = request.httpVersion === 'HTTP/1.0' && length !== undefined;
  if (!isOld && headerValue(headers, 'host') === undefined) headers = [['Host', request.authority], ...headers];
  if (proxyHeaders) headers = [...headers, ...proxyHeaders];
  const line = `${method} ${proxyHeaders ? request.url : request.path} ${isOld ? 'HTTP/1.0' : 'HTTP/1.1'}`;
  const needsNoFraming =
    length === 0 &&
    headerValue(headers, 'content-length') === undefined &&
    headerValue(headers, 'transfer-encoding') === undefined &&
    // HTTP/1 servers answer 411 to these without a length, which an HTTP/2 client has no need to give.
    !(isTranslated && /^(POST|PUT|PATCH)$/.test(method));
  const framed = needsNoFraming ? { headers, chunked: false } : frameHeaders(headers, length, !isOld);
  return { text: formatHead(line, framed.headers), chunked: framed.chunked };
}
