import { trimSpace } from '../../http/head.ts';
import { type Header, headerTokens, headerValues, TOKEN } from '../../http/headers.ts';
import { ProxyError } from '../failure.ts';

/** This is four times the largest head that Chromium accepts. */
export const MAX_HEAD_BYTES = 2 ** 20;
export const EMPTY_BUFFER: Buffer = Buffer.alloc(0);

const LF = 10;
const CR = 13;

export const joined = (first: Buffer, second: Buffer): Buffer =>
  first.length ? Buffer.concat([first, second]) : second;

/** The offset just past the empty line that ends a head, or -1. `from` skips bytes that were searched before. */
export function findHeadEnd(bytes: Buffer, from = 0): number {
  for (let at = bytes.indexOf(LF, Math.max(0, from - 2)); at >= 0; at = bytes.indexOf(LF, at + 1)) {
    if (bytes[at + 1] === LF) return at + 2;
    if (bytes[at + 1] === CR && bytes[at + 2] === LF) return at + 3;
  }
  return -1;
}

/** Whether the connection outlives this message (RFC 9112 §9.3). */
export function isPersistent(httpVersion: string, headers: readonly Header[]): boolean {
  const tokens = headerTokens(headers, 'connection');
  return !tokens.includes('close') && (httpVersion !== 'HTTP/1.0' || tokens.includes('keep-alive'));
}

/** How the end of a body is found: a byte count, chunks, or the end of the connection. */
export type Framing = number | 'chunked' | 'close';

export interface Http1RequestHead {
  method: string;
  target: string;
  httpVersion: string;
  headers: Header[];
}

const REQUEST_LINE = /^([!#$%&'*+.^_`|~0-9A-Za-z-]+) ([^\0- \x7f]+) (HTTP\/1\.[01])$/;

export const refusal = (reason: string): ProxyError =>
  new ProxyError('bad-request', `Tapline refused the request: ${reason}.`);

/** Reads strictly, unlike the response parser. A request that the origin could read differently must not be sent on. */
export function parseRequestHead(text: string): Http1RequestHead {
  const lines = text.split('\r\n');
  const [, method, target, httpVersion] = REQUEST_LINE.exec(lines[0] ?? '') ?? [];
  if (!text.endsWith('\r\n\r\n')) throw refusal('its lines do not end in CRLF');
  if (!method || !target || !httpVersion) throw refusal('its first line is not an HTTP/1 request line');
  const headers: Header[] = [];
  for (let index = 1; index < lines.length - 2; index++) {
    const line = lines[index] as string;
    const colon = line.indexOf(':');
    const name = line.slice(0, colon);
    if (colon < 0 || !TOKEN.test(name) || /[\r\n\0]/.test(line)) throw refusal(`header line ${index} is malformed`);
    headers.push([name, trimSpace(line.slice(colon + 1))]);
  }
  return { method, target, httpVersion, headers };
}

/** Finds how a request's body ends, and refuses every case that RFC 9112 §6.3 calls ambiguous. */
export function requestFraming({ headers, httpVersion }: Http1RequestHead): number | 'chunked' {
  if (headerValues(headers, 'host').length > 1) throw refusal('it has two Host headers');
  const lengths = headerValues(headers, 'content-length');
  if (headerValues(headers, 'transfer-encoding').length > 0) {
    const codings = headerTokens(headers, 'transfer-encoding');
    if (lengths.length > 0) throw refusal('it has both Content-Length and Transfer-Encoding');
    if (httpVersion === 'HTTP/1.0') throw refusal('HTTP/1.0 has no Transfer-Encoding');
    if (codings.length === 0 || codings.indexOf('chunked') !== codings.length - 1) {
      throw refusal('its Transfer-Encoding does not end in one "chunked"');
    }
    return 'chunked';
  }
  if (lengths.length === 0) return 0;
  if (lengths.length > 1 || !/^\d{1,15}$/.test(lengths[0] ?? '')) throw refusal('its Content-Length is not one number');
  return Number(lengths[0]);
}

/** Whether the first bytes of a stream are an HTTP/1 request. Undefined until there are enough to tell. */
export function looksLikeRequest(bytes: Buffer): boolean | undefined {
  const start = bytes.toString('latin1').replace(/^(\r\n){1,2}/, '');
  if (start.includes('\n')) return /^[\w-]+ [^\n]+ HTTP\/1\.\d\r?\n/.test(start);
  return /^(\r?|[A-Z][A-Z_-]{0,19}( ([/*h][^\0-\x1f]*\r?)?)?)$/.test(start) ? undefined : false;
}

export interface Http1ResponseHead {
  httpVersion: string;
  status: number;
  statusText: string;
  headers: Header[];
}

const malformed = (reason: string) => new ProxyError('protocol', `The server's response is not valid HTTP: ${reason}.`);

/** Where the status line starts, after up to four stray bytes. -1 if there is none; undefined if too early to say. */
export function findStatusLine(bytes: Buffer): number | undefined {
  if (bytes.length >= 4 && bytes.readUInt32BE(0) === 0x48545450) return 0;
  const at = bytes.toString('latin1', 0, 8).search(/http/i);
  return at < 0 && bytes.length < 8 ? undefined : at;
}

/** Folded lines are joined. Lines that are not headers are dropped, as a browser would ignore them. */
export function parseHeaderLines(lines: readonly string[], from = 0): Header[] {
  const headers: Header[] = [];
  let previous: Header | undefined;
  for (let index = from; index < lines.length; index++) {
    const line = lines[index] as string;
    if (line[0] === ' ' || line[0] === '\t') {
      if (previous) previous[1] = trimSpace(`${previous[1]} ${trimSpace(line)}`);
      continue;
    }
    const colon = line.indexOf(':');
    const name = colon > 0 ? trimSpace(line.slice(0, colon)) : '';
    previous = TOKEN.test(name) ? [name, trimSpace(line.slice(colon + 1))] : undefined;
    if (previous) headers.push(previous);
  }
  return headers;
}

/** Reads as leniently as Chromium does, because a site that loads without a proxy must load through it. */
export function parseResponseHead(text: string): Http1ResponseHead {
  if (text.includes('\0')) throw malformed('a header holds a NUL byte');
  const lines = text.split(/[\r\n]+/);
  const [, major, minor, code, reason = ''] =
    /^http(?:\/(\d)[^. ]*\.(\d))?[^ ]* *(\d*) *(.*)/is.exec(lines[0] ?? '') ?? [];
  const isHttp11 = Number(major) > 1 || (major === '1' && minor !== '0');
  return {
    httpVersion: isHttp11 ? 'HTTP/1.1' : 'HTTP/1.0',
    status: code ? Number(code) : 200,
    statusText: code ? trimSpace(reason) : '',
    headers: parseHeaderLines(lines, 1),
  };
}

export const forbidsBody = (method: string, status: number): boolean =>
  method === 'HEAD' || status === 204 || status === 304 || status === 101;

export function responseFraming({ httpVersion, status, headers }: Http1ResponseHead, method: string): Framing {
  if (forbidsBody(method, status)) return 0;
  if (httpVersion === 'HTTP/1.1' && headerTokens(headers, 'transfer-encoding').includes('chunked')) return 'chunked';
  const values = headerValues(headers, 'content-length');
  const [length = '', ...others] =
    values.length === 1 && !values[0]?.includes(',') ? values : headerTokens(headers, 'content-length');
  if (others.some((other) => other !== length)) throw malformed('it has two different Content-Length values');
  if (/^\d+$/.test(length) && Number.isSafeInteger(Number(length))) return Number(length);
  return status === 205 ? 0 : 'close';
}
