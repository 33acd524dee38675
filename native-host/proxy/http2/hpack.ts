// Header compression (RFC 7541). Names and values are Latin-1 text, one character for each byte.
import type { Header } from '../../http/headers.ts';
import { MAX_HEAD_BYTES } from '../http1/head.ts';
import { COMPRESSION_ERROR, Http2Error } from './frames.ts';
import { decodeHuffman, encodeHuffman } from './huffman.ts';

/** The fields that every table starts with. Their numbers begin at 1. */
const STATIC_FIELDS = `
  :authority :method=GET :method=POST :path=/ :path=/index.html :scheme=http :scheme=https :status=200 :status=204
  :status=206 :status=304 :status=400 :status=404 :status=500 accept-charset accept-encoding=gzip,_deflate
  accept-language accept-ranges accept access-control-allow-origin age allow authorization cache-control
  content-disposition content-encoding content-language content-length content-location content-range content-type
  cookie date etag expect expires from host if-match if-modified-since if-none-match if-range if-unmodified-since
  last-modified link location max-forwards proxy-authenticate proxy-authorization range referer refresh retry-after
  server set-cookie strict-transport-security transfer-encoding user-agent vary via www-authenticate`
  .trim()
  .split(/\s+/)
  .map((field): Header => {
    const [name = '', value = ''] = field.split('=');
    return [name, value.replace('_', ' ')];
  });
const FIRST_DYNAMIC = STATIC_FIELDS.length + 1;

/** The size of a table, unless the peer asks for a smaller one. */
const TABLE_BYTES = 4096;
const sizeOf = (name: string, value: string): number => name.length + value.length + 32;

// The first byte of each instruction. Its lower bits hold a number.
const INDEXED = 0x80;
const REMEMBERED = 0x40;
const RESIZE = 0x20;
const NEVER_REMEMBERED = 0x10;
const HUFFMAN = 0x80;

/** The fields that both ends of a connection remember for one direction. */
class DynamicTable {
  /** The newest comes first. */
  readonly fields: Header[] = [];
  limit = TABLE_BYTES;
  #size = 0;

  add(name: string, value: string): void {
    this.fields.unshift([name, value]);
    this.#size += sizeOf(name, value);
    this.resize(this.limit);
  }

  resize(limit: number): void {
    this.limit = limit;
    while (this.#size > limit) this.#size -= sizeOf(...(this.fields.pop() as Header));
  }
}

const undecodable = (reason: string) => new Http2Error(`a header block ${reason}`, COMPRESSION_ERROR);

/** Decodes the header blocks of one direction. It must see them all, in order, because they share a table. */
export class HeaderDecoder {
  readonly #table = new DynamicTable();
  #at = 0;

  /** Gives undefined if the fields exceed the size limit, as a small block can stand for a huge list. */
  decode(block: Buffer): Header[] | undefined {
    const fields: Header[] = [];
    let size = 0;
    for (this.#at = 0; this.#at < block.length; ) {
      const field = this.#readField(block);
      if (!field) continue;
      size += sizeOf(field[0], field[1]);
      if (size <= MAX_HEAD_BYTES) fields.push(field);
    }
    return size <= MAX_HEAD_BYTES ? fields : undefined;
  }

  #readField(block: Buffer): Header | undefined {
    const first = block[this.#at] as number;
    if (first & INDEXED) {
      const known = this.#lookUp(this.#readNumber(block, 0x7f));
      return [known[0], known[1]];
    }
    if (first & REMEMBERED || !(first & RESIZE)) {
      const index = this.#readNumber(block, first & REMEMBERED ? 0x3f : 0x0f);
      const name = index ? this.#lookUp(index)[0] : this.#readText(block);
      const value = this.#readText(block);
      if (first & REMEMBERED) this.#table.add(name, value);
      return [name, value];
    }
    const limit = this.#readNumber(block, 0x1f);
    if (limit > TABLE_BYTES) throw undecodable('asks for too large a table');
    this.#table.resize(limit);
    return undefined;
  }

  #lookUp(index: number): Header {
    const field = index < FIRST_DYNAMIC ? STATIC_FIELDS[index - 1] : this.#table.fields[index - FIRST_DYNAMIC];
    if (!field) throw undecodable('names an unknown field');
    return field;
  }

  #readNumber(block: Buffer, mask: number): number {
    let number = (block[this.#at++] as number) & mask;
    if (number < mask) return number;
    for (let shift = 0; shift <= 28 && this.#at < block.length; shift += 7) {
      const byte = block[this.#at++] as number;
      number += (byte & 0x7f) * 2 ** shift;
      if (byte < 0x80) return number;
    }
    throw undecodable('holds a number without an end');
  }

  #readText(block: Buffer): string {
    const isCoded = (block[this.#at] as number) & HUFFMAN;
    const length = this.#readNumber(block, 0x7f);
    const start = this.#at;
    this.#at += length;
    if (this.#at > block.length) throw undecodable('is cut short');
    return isCoded ? decodeHuffman(block, start, this.#at) : block.toString('latin1', start, this.#at);
  }
}

const STATIC_NAMES = new Map(STATIC_FIELDS.map(([name], index) => [name, index + 1] as const).reverse());
/** These differ from one message to the next, and would only push useful fields out of the table. */
const CHANGING = new Set([':path', 'age', 'content-length', 'etag', 'if-none-match', 'location', 'set-cookie']);
/** A server's size limit may count the encoded bytes, so long text is encoded as a browser would encode it. */
const ENCODE_FROM = 128;

/** The size of a compressed block can confirm a guess at a secret in the table (RFC 7541 §7.1.3). */
const isGuessable = (name: string, value: string): boolean =>
  name === 'authorization' || name === 'proxy-authorization' || (name === 'cookie' && value.length < 20);

function numberText(flags: number, mask: number, number: number): string {
  if (number < mask) return String.fromCharCode(flags | number);
  let text = String.fromCharCode(flags | mask);
  let rest = number - mask;
  for (; rest >= 0x80; rest >>= 7) text += String.fromCharCode(0x80 | (rest & 0x7f));
  return text + String.fromCharCode(rest);
}

function literalText(text: string): string {
  const coded = text.length < ENCODE_FROM ? text : encodeHuffman(text);
  if (coded.length < text.length) return numberText(HUFFMAN, 0x7f, coded.length) + coded;
  return numberText(0, 0x7f, text.length) + text;
}

/** Encodes the header blocks of one direction. They must be sent in the order in which they were encoded. */
export class HeaderEncoder {
  readonly #table = new DynamicTable();
  /** The instructions that the next block must start with. */
  #resizes = '';

  /** Follows the peer's setting. A table that has been made smaller stays so, which is always allowed. */
  limitTable(limit: number): void {
    if (limit >= this.#table.limit) return;
    this.#table.resize(limit);
    this.#resizes = numberText(RESIZE, 0x1f, limit);
  }

  /** Gives the block as Latin-1 text. */
  encode(fields: readonly Header[]): string {
    let block = this.#resizes;
    this.#resizes = '';
    for (const field of fields) block += this.#encodeField(field[0], field[1]);
    return block;
  }

  #encodeField(name: string, value: string): string {
    const table = this.#table;
    const nameIndex = STATIC_NAMES.get(name) ?? 0;
    for (let index = nameIndex; index && STATIC_FIELDS[index - 1]?.[0] === name; index++) {
      if (STATIC_FIELDS[index - 1]?.[1] === value) return numberText(INDEXED, 0x7f, index);
    }
    const isSecret = isGuessable(name, value);
    const isKept = !isSecret && !CHANGING.has(name) && sizeOf(name, value) <= table.limit / 2;
    if (isKept) {
      const index = table.fields.findIndex((field) => field[0] === name && field[1] === value);
      if (index >= 0) return numberText(INDEXED, 0x7f, FIRST_DYNAMIC + index);
      table.add(name, value);
    }
    const start = numberText(isKept ? REMEMBERED : isSecret ? NEVER_REMEMBERED : 0, isKept ? 0x3f : 0x0f, nameIndex);
    return start + (nameIndex ? '' : literalText(name)) + literalText(value);
  }
}
