// Protocol buffers without a schema, written as `protoc --decode_raw` writes them.
import { hasControls, hex } from './bytes.ts';

const MAX_DEPTH = 32;
const MAX_HEX = 256;
const [VARINT, FIXED64, BYTES, GROUP, GROUP_END, FIXED32] = [0, 1, 2, 3, 4, 5];

interface Field {
  number: number;
  type: number;
  value: bigint | Uint8Array | Field[];
}

interface Cursor {
  bytes: Uint8Array;
  at: number;
}

function readVarint(cursor: Cursor): bigint | undefined {
  let value = 0n;
  for (let shift = 0n; shift < 70n; shift += 7n) {
    const byte = cursor.bytes[cursor.at++];
    if (byte === undefined) break;
    value |= BigInt(byte & 0x7f) << shift;
    if (byte < 0x80) return BigInt.asUintN(64, value);
  }
  return undefined;
}

function readValue(cursor: Cursor, number: number, type: number, depth: number): Field['value'] | undefined {
  if (type === VARINT) return readVarint(cursor);
  if (type === GROUP && depth < MAX_DEPTH) {
    const group = readFields(cursor, depth + 1, number);
    return group.stoppedAt === undefined ? group.fields : undefined;
  }
  const length = type === BYTES ? Number(readVarint(cursor)) : { [FIXED64]: 8, [FIXED32]: 4 }[type];
  if (length === undefined || !(length <= cursor.bytes.length - cursor.at)) return undefined;
  cursor.at += length;
  return cursor.bytes.subarray(cursor.at - length, cursor.at);
}

function readFields(cursor: Cursor, depth: number, group?: number): { fields: Field[]; stoppedAt?: number } {
  const fields: Field[] = [];
  while (cursor.at < cursor.bytes.length) {
    const stoppedAt = cursor.at;
    const tag = readVarint(cursor) ?? 0n;
    const [number, type] = [Number(tag >> 3n), Number(tag & 7n)];
    if (type === GROUP_END && number === group) return { fields };
    const value = number > 0 && number < 2 ** 29 ? readValue(cursor, number, type, depth) : undefined;
    if (value === undefined) return { fields, stoppedAt };
    fields.push({ number, type, value });
  }
  return { fields, stoppedAt: group === undefined ? undefined : cursor.at };
}

function asText(bytes: Uint8Array): string | undefined {
  try {
    return hasControls(bytes) ? undefined : new TextDecoder('utf-8', { fatal: true, ignoreBOM: true }).decode(bytes);
  } catch {
    return undefined;
  }
}

function fixed(bytes: Uint8Array): string {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  return bytes.length === 8
    ? `${view.getBigUint64(0, true)}  # fixed64, or double ${view.getFloat64(0, true)}`
    : `${view.getUint32(0, true)}  # fixed32, or float ${Number(view.getFloat32(0, true).toPrecision(7))}`;
}

/** Bytes may be a string or a message, and only the schema knows. Text that starts visibly is taken as text. */
function interpret(bytes: Uint8Array, depth: number): string | Field[] {
  const text = asText(bytes);
  if (text !== undefined && !/^\p{Cc}/u.test(text)) return JSON.stringify(text);
  const nested = depth < MAX_DEPTH ? readFields({ bytes, at: 0 }, depth + 1) : undefined;
  if (nested && nested.stoppedAt === undefined) return nested.fields;
  if (text !== undefined) return JSON.stringify(text);
  return `"${hex(bytes.subarray(0, MAX_HEX))}${bytes.length > MAX_HEX ? ' …' : ''}"  # ${bytes.length} bytes`;
}

function write(fields: Field[], depth: number, lines: string[]): void {
  const indent = '  '.repeat(depth);
  for (const { number, type, value } of fields) {
    let shown: string | Field[];
    if (typeof value === 'bigint')
      shown = value < 2n ** 63n ? `${value}` : `${BigInt.asIntN(64, value)}  # or ${value}`;
    else if (Array.isArray(value)) shown = value;
    else shown = type === BYTES ? interpret(value, depth) : fixed(value);
    if (typeof shown === 'string') lines.push(`${indent}${number}: ${shown}`);
    else {
      lines.push(`${indent}${number} {`);
      write(shown, depth + 1, lines);
      lines.push(`${indent}}`);
    }
  }
}

export interface Decoded {
  text: string;
  /** Why the text is not all of it. */
  problem?: string;
}

export function decodeProtobuf(bytes: Uint8Array): Decoded {
  const { fields, stoppedAt } = readFields({ bytes, at: 0 }, 0);
  const lines: string[] = [];
  write(fields, 0, lines);
  const problem =
    stoppedAt === undefined ? undefined : `From byte ${stoppedAt} on, the data is cut off or is not protobuf.`;
  return { text: lines.join('\n'), problem };
}
