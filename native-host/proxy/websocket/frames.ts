import { randomBytes } from 'node:crypto';
import { joined, NO_BYTES } from '../http1/head.ts';

export interface FrameHead {
  fin: boolean;
  /** RSV1, which permessage-deflate sets on the first frame of a message. */
  compressed: boolean;
  opcode: number;
  length: number;
  mask: Buffer | undefined;
}

export const isControl = (opcode: number): boolean => opcode >= 8;

function masked(payload: Uint8Array, mask: Buffer, offset: number): Buffer {
  const result = Buffer.allocUnsafe(payload.length);
  for (let at = 0; at < payload.length; at++)
    result[at] = (payload[at] as number) ^ (mask[(at + offset) & 3] as number);
  return result;
}

/** RFC 6455 §5.2. Undefined until the whole head is there. */
function parseHead(bytes: Buffer): { head: FrameHead; size: number } | undefined {
  const [first = 0, second = 0] = bytes;
  const short = second & 0x7f;
  const lengthEnd = short === 127 ? 10 : short === 126 ? 4 : 2;
  const size = lengthEnd + (second & 0x80 ? 4 : 0);
  if (bytes.length < size) return undefined;
  const length = short === 127 ? Number(bytes.readBigUInt64BE(2)) : short === 126 ? bytes.readUInt16BE(2) : short;
  const mask = size > lengthEnd ? bytes.subarray(lengthEnd, size) : undefined;
  return { head: { fin: first >= 0x80, compressed: (first & 0x40) > 0, opcode: first & 0x0f, length, mask }, size };
}

/** A stretch of one frame. */
export interface FramePart {
  head: FrameHead;
  isFirst: boolean;
  isLast: boolean;
  /** As on the wire; the first part starts with the head. */
  raw: Buffer;
  /** Unmasked on demand, because a message past the size limit is not read. */
  payload(): Buffer;
}

/** Splits a byte stream into parts of frames, holding back nothing but an unfinished head. */
export class FrameReader {
  #pending = NO_BYTES;
  #head: FrameHead | undefined;
  #offset = 0;

  *read(chunk: Buffer): Generator<FramePart> {
    let bytes = joined(this.#pending, chunk);
    while (bytes.length) {
      const parsed = this.#head ? { head: this.#head, size: 0 } : parseHead(bytes);
      if (!parsed) break;
      const { head, size } = parsed;
      const offset = this.#offset;
      const raw = bytes.subarray(0, size + head.length - offset);
      const body = raw.subarray(size);
      const isLast = offset + body.length === head.length;
      bytes = bytes.subarray(raw.length);
      this.#head = isLast ? undefined : head;
      this.#offset = isLast ? 0 : offset + body.length;
      yield {
        head,
        raw,
        isFirst: size > 0,
        isLast,
        payload: () => (head.mask ? masked(body, head.mask, offset) : body),
      };
    }
    this.#pending = bytes;
  }
}

/** One whole, uncompressed frame. A client's frames must be masked. */
export function encodeFrame(opcode: number, payload: Uint8Array, isMasked: boolean): Buffer {
  const { length } = payload;
  const head = Buffer.alloc(length < 126 ? 2 : length < 65_536 ? 4 : 10);
  head[0] = 0x80 | opcode;
  head[1] = (isMasked ? 0x80 : 0) | (head.length === 2 ? length : head.length === 4 ? 126 : 127);
  if (head.length === 4) head.writeUInt16BE(length, 2);
  if (head.length === 10) head.writeBigUInt64BE(BigInt(length), 2);
  if (!isMasked) return Buffer.concat([head, payload]);
  const mask = randomBytes(4);
  return Buffer.concat([head, mask, masked(payload, mask, 0)]);
}
