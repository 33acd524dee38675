import { bufferOf } from '../../bodies/chunks.ts';
import { contentCodings, decodeBytes, MAX_DECODED_BYTES } from '../../bodies/content-coding.ts';
import { TaplineError } from '../../errors/errors.ts';
import { decodeText } from '../../http/charset.ts';
import { type Header, TOKEN } from '../../http/headers.ts';
import type { ResponseHead } from '../../model/session.ts';
import { BodyStream } from './body-stream.ts';
import { HeaderList, type HeadersInit } from './header-list.ts';
import { formatAuthority, formatOrigin, type Origin, parseUrl, type Target } from './target.ts';

export type BodyInit = string | Uint8Array | AsyncIterable<Uint8Array | string>;
type Content = Buffer | BodyStream | undefined;

export interface ReadOptions {
  /** In bytes; 256 MB by default. Past it the read throws `body-too-large`, and the body can still pass whole. */
  limit?: number;
}

/** What requests and responses share. A body streams through unless a hook reads it. */
export class Message {
  httpVersion: string;
  readonly headers: HeaderList;
  /** @internal What will be sent on. */
  content: Content;
  /** @internal The true length of `content`, if known. Framing follows this, whatever a hook did to the headers. */
  length: number | undefined;
  /** Bytes of the body sent on so far. */
  size = 0;
  #received: BodyStream | undefined;
  #trailers: Header[] | undefined;

  constructor(httpVersion: string, headers: HeaderList, content?: BodyStream, length?: number) {
    this.httpVersion = httpVersion;
    this.headers = headers;
    this.content = content;
    this.length = content ? length : 0;
    this.#received = content;
  }

  /** Known once the body has ended. */
  get trailers(): Header[] | undefined {
    return this.#trailers ?? this.#received?.trailers;
  }

  set trailers(trailers: Header[] | undefined) {
    // This only checks the list. The list itself is kept, because a hook may add to it while the body streams.
    HeaderList.from(trailers ?? []);
    this.#trailers = trailers;
  }

  /** @internal The trailers, fit for the wire. Throws if a hook has added an invalid one. */
  trailersToSend(): Header[] | undefined {
    return this.#trailers ? HeaderList.from(this.#trailers).raw : this.trailers;
  }

  /** @internal The body still streams straight from its sender. */
  get isUntouched(): boolean {
    return this.content === this.#received;
  }

  get hasBody(): boolean {
    return this.content !== undefined;
  }

  /** The body as sent, still under its Content-Encoding. */
  async raw({ limit = MAX_DECODED_BYTES }: ReadOptions = {}): Promise<Buffer> {
    const { content } = this;
    if (!(content instanceof BodyStream)) return content ?? Buffer.alloc(0);
    const whole = (this.length ?? 0) > limit ? undefined : await content.collect(limit);
    if (!whole) {
      throw new TaplineError(
        'body-too-large',
        `The body is over ${limit} bytes.`,
        'Use pipeThrough, or raise the limit.',
      );
    }
    if (this.content === content) this.content = whole;
    return whole;
  }

  /** The body with its Content-Encoding removed. */
  async bytes(options: ReadOptions = {}): Promise<Buffer> {
    const { data, problem } = await decodeBytes(
      [await this.raw(options)],
      contentCodings(this.headers.raw),
      options.limit,
    );
    if (problem) throw problem;
    return data;
  }

  async text(options?: ReadOptions): Promise<string> {
    return decodeText(await this.bytes(options), this.headers.raw);
  }

  async json<T = unknown>(options?: ReadOptions): Promise<T> {
    return JSON.parse(await this.text(options)) as T;
  }

  /** Replaces the body with decoded content. Content-Encoding is removed, and text is sent and labelled as UTF-8. */
  setBody(body: BodyInit): void {
    this.headers.delete('content-encoding');
    const type = this.headers.get('content-type');
    if (typeof body === 'string' && type) {
      const relabelled = type.replace(/(;\s*charset\s*=\s*)(?!["']?utf-?8)[^;]+/i, '$1utf-8');
      // Without a label, a meta tag in the text would name the old charset.
      const hidesCharset = /html|xml|css/i.test(type) && !/charset/i.test(type) && /[\u0080-\uffff]/.test(body);
      this.headers.set('content-type', hidesCharset ? `${type}; charset=utf-8` : relabelled);
    }
    this.setRawBody(body);
  }

  /** Replaces the body with bytes that already match Content-Encoding. Give `length` if a stream's is known. */
  setRawBody(body: BodyInit, length?: number): void {
    if (this.content instanceof BodyStream && !this.content.consumed) this.content.cancel();
    if (typeof body === 'string' || body instanceof Uint8Array) {
      this.content = typeof body === 'string' ? Buffer.from(body) : bufferOf(body);
      this.#setLength(this.content.length);
    } else {
      this.content = BodyStream.from(body);
      this.#setLength(length);
    }
  }

  /**
   * Passes the raw body through `transform` as it streams. `chunks` throws if the body is cut off.
   * With `sameLength`, Content-Length is kept.
   */
  pipeThrough(
    transform: (chunks: AsyncIterable<Buffer>) => AsyncIterable<Uint8Array | string>,
    { sameLength = false } = {},
  ): void {
    const { content } = this;
    if (content === undefined) return;
    const chunks = (async function* () {
      if (content instanceof BodyStream) yield* content;
      else yield content;
    })();
    this.content = BodyStream.from(transform(chunks), () => content instanceof BodyStream && content.cancel());
    if (!sameLength) this.#setLength(undefined);
  }

  /** @internal Stops the body at its source. */
  discard(): void {
    if (this.content instanceof BodyStream) this.content.cancel();
    this.#received?.cancel();
  }

  #setLength(length: number | undefined): void {
    this.length = length;
    if (length === undefined) this.headers.delete('content-length');
    else {
      this.headers.delete('transfer-encoding');
      this.headers.set('Content-Length', String(length));
    }
  }
}

export interface RequestLine extends Target {
  method: string;
  httpVersion: string;
}

/** The methods that are safe to send twice (RFC 9110 §9.2.2). */
export const IDEMPOTENT = /^(GET|HEAD|OPTIONS|TRACE|PUT|DELETE)$/;

export class SessionRequest extends Message {
  /** @internal Its place on the client's connection: its number in HTTP/1, or its stream id in HTTP/2. */
  position = 1;
  #line: RequestLine;

  constructor(line: RequestLine, headers: HeaderList, content?: BodyStream, length?: number) {
    super(line.httpVersion, headers, content, length);
    this.#line = line;
  }

  get method(): string {
    return this.#line.method;
  }

  set method(method: string) {
    if (!TOKEN.test(method)) throw new TypeError(`${JSON.stringify(method)} is not a valid method`);
    this.#line.method = method;
  }

  /** Absolute, with the path exactly as sent. Setting it sends the request there, and updates Host. */
  get url(): string {
    const { origin, path } = this.#line;
    return `${formatOrigin(origin)}${path === '*' ? '' : path}`;
  }

  set url(url: string) {
    const parts = parseUrl(url);
    const { origin } = this.#line;
    if (formatAuthority(parts.origin) === formatAuthority(origin) && parts.origin.secure === origin.secure) {
      this.#line.path = parts.path;
      return;
    }
    Object.assign(this.#line, parts);
    if (this.headers.has('host')) this.headers.set('Host', parts.authority);
  }

  get origin(): Origin {
    return this.#line.origin;
  }

  /** The host name or address, without port or brackets. */
  get host(): string {
    return this.#line.origin.host;
  }

  /** The path and query. */
  get path(): string {
    return this.#line.path;
  }

  /** The value that the origin gets as Host or :authority. */
  get authority(): string {
    return this.headers.get('host') ?? this.#line.authority;
  }
}

/**
 * node:http is loaded on first use, because importing it also loads Node's fetch client, which would slow every start.
 */
export const statusTextOf = (status: number): string =>
  process.getBuiltinModule('node:http').STATUS_CODES[status] ?? '';

export interface ResponseInit {
  status?: number;
  statusText?: string;
  headers?: HeadersInit;
  /** Sent as it is: it must match a Content-Encoding in `headers`. */
  body?: BodyInit;
}

type StatusLine = Pick<ResponseHead, 'status' | 'statusText' | 'httpVersion'>;

export class SessionResponse extends Message {
  /** @internal Its Proxy-Authenticate is recorded, but not sent on. */
  hidesChallenge = false;
  /** The 1xx responses that came first. */
  interim: ResponseHead['interim'];
  #status: number;
  #statusText: string;

  constructor(line: StatusLine, headers: HeaderList, content?: BodyStream, length?: number) {
    super(line.httpVersion, headers, content, length);
    this.#status = line.status;
    this.#statusText = line.statusText;
  }

  static from({ status = 200, statusText, headers, body }: ResponseInit, httpVersion: string): SessionResponse {
    const response = new SessionResponse({ status, statusText: '', httpVersion }, HeaderList.from(headers));
    response.status = status;
    if (statusText) response.statusText = statusText;
    if (body !== undefined) response.setRawBody(body);
    return response;
  }

  /** Setting it also sets the usual `statusText`. */
  get status(): number {
    return this.#status;
  }

  set status(status: number) {
    if (!Number.isInteger(status) || (status < 200 && status !== 101) || status > 999) {
      throw new RangeError(`${status} is not a final HTTP status: use 200 to 999`);
    }
    this.#status = status;
    this.#statusText = statusTextOf(status);
  }

  get statusText(): string {
    return this.#statusText;
  }

  set statusText(text: string) {
    this.#statusText = text.replace(/[^\t\x20-\x7e\x80-\xff]/g, ' ');
  }
}
