// Which header fields HTTP/2 allows (RFC 9113 §8.2 and §8.3), for heads that arrive and for heads that leave.
import { trimSpace } from '../../http/head.ts';
import { type Header, TOKEN } from '../../http/headers.ts';
import { Http2Error } from './frames.ts';

/** HTTP/2 forbids these headers, apart from Host, which is sent as :authority. */
const CONNECTION_HEADERS = new Set([
  'connection',
  'host',
  'http2-settings',
  'keep-alive',
  'proxy-connection',
  'transfer-encoding',
  'upgrade',
]);

export const isConnectionHeader = ([name]: Header): boolean => CONNECTION_HEADERS.has(name.toLowerCase());

const LEGAL_NAME = /^[!#$%&'*+.^_`|~0-9a-z-]+$/;
const CONTROL = /[^\t\x20-\x7e\x80-\xff]/;
const CONTROLS = new RegExp(CONTROL, 'g');

/** A hook that changes a header makes a new one, so only what an origin has sent can be in here. */
const keptFaults = new WeakSet<Header>();

/** Lets a header that breaks a rule reach an HTTP/2 client as it is. Clients differ in what they put up with. */
export const keepFault = (header: Header): void => void keptFaults.add(header);

const isForbiddenInRequest = ([name, value]: Header): boolean =>
  name === 'te' ? trimSpace(value).toLowerCase() !== 'trailers' : name !== 'host' && CONNECTION_HEADERS.has(name);

export interface Http2Head {
  /** The fields whose names start with a colon. */
  pseudo: Map<string, string>;
  headers: Header[];
}

/** Splits the fields that have arrived. It refuses any that could add lines to an HTTP/1 head. */
export function readHead(fields: Header[], of: 'request' | 'response'): Http2Head {
  const pseudo = new Map<string, string>();
  const headers: Header[] = [];
  for (const field of fields) {
    const name = field[0];
    const hasControl = CONTROL.test(field[1]);
    if (hasControl && /[\0\r\n]/.test(field[1])) throw new Http2Error('a header holds a line break or a NUL');
    if (name[0] === ':') {
      if (headers.length || pseudo.has(name)) throw new Http2Error('a pseudo-header is out of place');
      pseudo.set(name, field[1]);
      continue;
    }
    const hasLegalName = LEGAL_NAME.test(name);
    if (!hasLegalName && !TOKEN.test(name)) throw new Http2Error('a header has an invalid name');
    headers.push(field);
    if (hasLegalName && !hasControl && !CONNECTION_HEADERS.has(name) && name !== 'te') continue;
    if (of === 'response') keepFault(field);
    else if (!hasLegalName || isForbiddenInRequest(field)) throw new Http2Error(`its ${name} header is forbidden`);
  }
  return { pseudo, headers };
}

export const readTrailers = (fields: Header[] | undefined, of: 'request' | 'response'): Header[] | undefined =>
  fields?.length ? readHead(fields, of).headers : undefined;

/** Adds headers to `fields`, made legal for HTTP/2. Content-Length is set to `length`, or removed without one. */
export function withHeaders(fields: Header[], headers: readonly Header[], length: number | undefined): Header[] {
  let lengthLeft = length;
  for (const header of headers) {
    const name = header[0].toLowerCase();
    const value = trimSpace(header[1]);
    if (keptFaults.has(header)) fields.push([header[0], value]);
    else if (name === 'content-length') {
      if (lengthLeft !== undefined) fields.push([name, String(lengthLeft)]);
      lengthLeft = undefined;
    } else if (name === 'te') {
      if (/\btrailers\b/i.test(value)) fields.push([name, 'trailers']);
    } else if (!CONNECTION_HEADERS.has(name)) {
      // HTTP/1 parsers let control characters through, while in HTTP/2 one fails the stream.
      fields.push([name, CONTROL.test(value) ? trimSpace(value.replace(CONTROLS, ' ')) : value]);
    }
  }
  return fields;
}

/** The length that a head states. It is NaN unless there is exactly one Content-Length, and it is a number. */
export function statedLength(headers: readonly Header[]): number | undefined {
  let length: number | undefined;
  for (const header of headers) {
    if (header[0] !== 'content-length') continue;
    length = length === undefined && /^[ \t]*\d{1,15}[ \t]*$/.test(header[1]) ? Number(header[1]) : Number.NaN;
  }
  return length;
}
