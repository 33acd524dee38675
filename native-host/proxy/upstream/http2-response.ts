import type { Header } from '../../http/headers.ts';
import { ProxyError } from '../failure.ts';
import { forbidsBody } from '../http1/head.ts';
import { CANCEL, HTTP_1_1_REQUIRED, Http2Error, NO_ERROR, REFUSED_STREAM } from '../http2/frames.ts';
import { isConnectionHeader, keepFault, readHead, readTrailers, statedLength } from '../http2/headers.ts';
import type { Cut, Http2Stream, StreamListener } from '../http2/stream.ts';
import { type BodySource, BodyStream } from '../session/body-stream.ts';
import { HeaderList } from '../session/header-list.ts';
import { type SessionRequest, SessionResponse } from '../session/message.ts';
import type { CallEvents, Link } from './connection.ts';

function invalidResponse(reason: string): ProxyError {
  return new ProxyError('protocol', `The server's response is not valid HTTP/2: ${reason}.`, {
    fix: 'Correct the server, or stop decrypting this host (--no-decrypt HOST).',
    offer: 'noDecrypt',
  });
}

/** Reads the response on one HTTP/2 stream. */
export class ResponseReader implements StreamListener, BodySource {
  readonly #connection: { readonly link: Link; hasAnswered: boolean };
  readonly #stream: Http2Stream;
  readonly #request: SessionRequest;
  readonly #events: CallEvents;
  readonly #wasReused: boolean;
  #response: SessionResponse | undefined;
  #headers: Header[] = [];
  #body: BodyStream | undefined;
  #stated: number | undefined;
  #received = 0;

  constructor(
    connection: { readonly link: Link; hasAnswered: boolean },
    stream: Http2Stream,
    request: SessionRequest,
    events: CallEvents,
  ) {
    this.#connection = connection;
    this.#stream = stream;
    this.#request = request;
    this.#events = events;
    this.#wasReused = connection.hasAnswered;
  }

  head(fields: Header[], isLast: boolean): boolean {
    const { pseudo, headers: sent } = readHead(fields, 'response');
    // These mean nothing in HTTP/2, but would steer an HTTP/1 client's connection.
    const headers =
      this.#request.httpVersion === 'HTTP/2' ? sent : sent.filter((header) => !isConnectionHeader(header));
    const status = Number(/^[1-9]\d\d$/.exec(pseudo.get(':status') ?? '')?.[0]);
    // HTTP/2 cannot switch protocols, and an HTTP/1 client would take a 101 for the end of HTTP.
    if (!status || status === 101) throw new Http2Error('it has no valid status');
    if (status < 200) {
      this.#events.interim(status, '', headers);
      return false;
    }
    this.#connection.hasAnswered = true;
    this.#headers = headers;
    const { method } = this.#request;
    // A HEAD or 304 response states the length of the body that it stands for.
    const stated = method === 'HEAD' || status === 304 ? undefined : statedLength(headers);
    if (Number.isNaN(stated) || (status === 204 && stated)) this.#keepWrongLength();
    else this.#stated = stated;
    if ((!isLast || this.#stated) && !forbidsBody(method, status)) this.#body = new BodyStream(this);
    const line = { status, statusText: '', httpVersion: 'HTTP/2' };
    this.#response = new SessionResponse(line, new HeaderList(headers), this.#body, this.#stated);
    // The response is taken up in a microtask, by when a small body has usually been read too.
    this.#events.response(this.#response);
    return true;
  }

  data(chunk: Buffer): void {
    if (!this.#body) return;
    this.#received += chunk.length;
    if (this.#received > (this.#stated ?? Number.POSITIVE_INFINITY)) {
      // An HTTP/1 client would take the surplus for the next response.
      if (this.#request.httpVersion !== 'HTTP/2') throw new Http2Error('its body is longer than its Content-Length');
      const response = this.#response as SessionResponse;
      if (response.length === this.#stated) response.length = undefined;
      this.#stated = undefined;
      this.#keepWrongLength();
    }
    this.#body.push(chunk);
  }

  ended(trailers: Header[] | undefined): void {
    if (!this.#body) return;
    this.#body.trailers = readTrailers(trailers, 'response');
    if (this.#received >= (this.#stated ?? 0)) return this.#body.end(this.#body.trailers);
    const error = invalidResponse('its body is shorter than its Content-Length');
    error.endedEarly = true;
    this.#body.fail(error);
  }

  cut(cut: Cut): void {
    if (!this.#response) return this.#events.failed(this.#withRetry(this.#explain(cut), cut));
    if (cut.kind === 'reset' && cut.code === NO_ERROR && this.#received === this.#stated) this.#body?.end();
    else this.#body?.fail(this.#explain(cut));
    this.#events.stoppedReading();
  }

  pause(): void {
    this.#stream.pause();
  }

  resume(): void {
    this.#stream.resume();
  }

  cancel(): void {
    this.#stream.reset(CANCEL);
    this.#events.stoppedReading();
  }

  #keepWrongLength(): void {
    for (const header of this.#headers) if (header[0] === 'content-length') keepFault(header);
  }

  #explain(cut: Cut): ProxyError {
    if (cut.kind === 'malformed') {
      return Object.assign(invalidResponse(cut.error.message), { resetCode: cut.error.resetCode });
    }
    if (cut.kind === 'reset') {
      const error = new ProxyError('reset', `The server reset the stream with HTTP/2 error code ${cut.code}.`);
      return Object.assign(error, { resetCode: cut.code });
    }
    return this.#connection.link.explain(cut.error ?? new ProxyError('reset', 'The server closed the connection.'));
  }

  /** Only a request that has had no answer may be sent again. */
  #withRetry(error: ProxyError, { kind }: Cut): ProxyError {
    if (error.resetCode === HTTP_1_1_REQUIRED) error.retry = 'http1';
    else if (error.resetCode === REFUSED_STREAM || kind === 'unprocessed') error.retry = 'unprocessed';
    else if (kind === 'disconnected' && this.#wasReused) error.retry = 'stale';
    return error;
  }
}
