// The frames of HTTP/2 (RFC 9113 §4 and §6).
import type { Socket } from 'node:net';
import { EMPTY_BUFFER, joined, MAX_HEAD_BYTES } from '../http1/head.ts';

export const DATA = 0;
export const HEADERS = 1;
export const RST_STREAM = 3;
export const SETTINGS = 4;
export const PUSH_PROMISE = 5;
export const PING = 6;
export const GOAWAY = 7;
export const WINDOW_UPDATE = 8;
const CONTINUATION = 9;

export const ACK = 0x1;
export const END_STREAM = 0x1;
const END_HEADERS = 0x4;
const PADDED = 0x8;
const HAS_PRIORITY = 0x20;

export const NO_ERROR = 0;
export const PROTOCOL_ERROR = 1;
export const INTERNAL_ERROR = 2;
export const FLOW_CONTROL_ERROR = 3;
const FRAME_SIZE_ERROR = 6;
export const REFUSED_STREAM = 7;
export const CANCEL = 8;
export const COMPRESSION_ERROR = 9;
export const ENHANCE_YOUR_CALM = 11;
export const HTTP_1_1_REQUIRED = 13;

const HEAD_BYTES = 9;
/** Every peer takes a payload of this size, and Tapline's settings allow no larger one. */
export const MAX_PAYLOAD_BYTES = 2 ** 14;
/** The largest stream id, and the largest window. */
export const MAX_31_BITS = 2 ** 31 - 1;

/** The peer has broken a rule of HTTP/2. The message completes a sentence that says so. */
export class Http2Error extends Error {
  readonly code = 'ERR_HTTP2';
  readonly resetCode: number;

  constructor(reason: string, resetCode = PROTOCOL_ERROR) {
    super(reason);
    this.resetCode = resetCode;
  }
}

export interface Frame {
  type: number;
  flags: number;
  streamId: number;
  /** Without padding and priority. For HEADERS, this is the whole header block. */
  payload: Buffer;
  /** The size of the payload as it was sent, which flow control counts. */
  size: number;
}

function hasRightSize({ type, size }: Frame): boolean {
  if (type === RST_STREAM || type === WINDOW_UPDATE) return size === 4;
  if (type === SETTINGS) return size % 6 === 0;
  return type === PING ? size === 8 : type !== GOAWAY || size >= 8;
}

function parseFrame(bytes: Buffer, at: number, end: number): Frame {
  const type = bytes[at + 3] as number;
  const flags = bytes[at + 4] as number;
  const isPadded = flags & PADDED && (type === DATA || type === HEADERS);
  const start = at + HEAD_BYTES + (isPadded ? 1 : 0) + (type === HEADERS && flags & HAS_PRIORITY ? 5 : 0);
  const last = end - (isPadded ? (bytes[at + HEAD_BYTES] ?? 0) : 0);
  const streamId = bytes.readUInt32BE(at + 5) & MAX_31_BITS;
  const frame = { type, flags, streamId, payload: bytes.subarray(start, last), size: end - at - HEAD_BYTES };
  if (start > last || !hasRightSize(frame)) throw new Http2Error('a frame has the wrong size', FRAME_SIZE_ERROR);
  return frame;
}

/** Cuts the bytes of one direction into frames, and joins the frames of each header block. */
export class FrameReader {
  readonly #onFrame: (frame: Frame) => void;
  #partial = EMPTY_BUFFER;
  /** What is left of a DATA frame whose start has been handed over. */
  #unfinished: Frame | undefined;
  /** The frames of a header block that has not ended. */
  #block: Frame[] = [];
  #blockBytes = 0;

  constructor(onFrame: (frame: Frame) => void) {
    this.#onFrame = onFrame;
  }

  read(chunk: Buffer): void {
    const bytes = joined(this.#partial, chunk);
    let at = this.#unfinished ? this.#takePiece(this.#unfinished, bytes, 0) : 0;
    while (bytes.length - at >= HEAD_BYTES) {
      const size = bytes.readUIntBE(at, 3);
      if (size > MAX_PAYLOAD_BYTES) throw new Http2Error('a frame is too large, or is not HTTP/2', FRAME_SIZE_ERROR);
      const end = at + HEAD_BYTES + size;
      if (end <= bytes.length) this.#take(parseFrame(bytes, at, end));
      else if (bytes[at + 3] !== DATA || (bytes[at + 4] as number) & PADDED) break;
      else this.#takePiece(parseFrame(bytes, at, end), bytes, at + HEAD_BYTES);
      at = end;
    }
    this.#partial = at < bytes.length ? bytes.subarray(at) : EMPTY_BUFFER;
  }

  /** Hands over as much of a DATA frame as has arrived, which saves a copy. Returns where that piece ends. */
  #takePiece({ flags, streamId, size }: Frame, bytes: Buffer, at: number): number {
    const payload = bytes.subarray(at, at + size);
    const left = size - payload.length;
    this.#unfinished = left ? { type: DATA, flags, streamId, payload: EMPTY_BUFFER, size: left } : undefined;
    this.#take({ type: DATA, flags: left ? 0 : flags, streamId, payload, size: payload.length });
    return at + payload.length;
  }

  #take(frame: Frame): void {
    const first = this.#block[0];
    if (first ? frame.type !== CONTINUATION || frame.streamId !== first.streamId : frame.type === CONTINUATION) {
      throw new Http2Error('a header block was interrupted');
    }
    if (!first && (frame.type !== HEADERS || frame.flags & END_HEADERS)) return this.#onFrame(frame);
    this.#block.push(frame);
    this.#blockBytes += HEAD_BYTES + frame.size;
    if (this.#blockBytes > MAX_HEAD_BYTES) throw new Http2Error('a header block is over 1 MB', ENHANCE_YOUR_CALM);
    if (!first || !(frame.flags & END_HEADERS)) return;
    this.#blockBytes = 0;
    this.#onFrame({ ...first, payload: Buffer.concat(this.#block.splice(0).map(({ payload }) => payload)) });
  }
}

const uint32Text = (number: number): string =>
  String.fromCharCode(number >>> 24, (number >>> 16) & 0xff, (number >>> 8) & 0xff, number & 0xff);

/** Gathers frames, so that those of one event-loop turn leave in one write. Text stands for its Latin-1 bytes. */
export class FrameWriter {
  /** How many bytes have been gathered. */
  size = 0;
  #parts: (Buffer | string)[] = [];
  #text = '';

  /** Adds bytes as they are. */
  add(bytes: Buffer | string): void {
    this.size += bytes.length;
    if (typeof bytes === 'string') this.#text += bytes;
    else {
      this.#parts.push(this.#text, bytes);
      this.#text = '';
    }
  }

  /** The caller must add exactly `size` bytes next. */
  begin(type: number, flags: number, streamId: number, size: number): void {
    this.add(String.fromCharCode(0, size >> 8, size & 0xff, type, flags) + uint32Text(streamId));
  }

  frame(type: number, flags: number, streamId: number, payload: string): void {
    this.begin(type, flags, streamId, payload.length);
    this.add(payload);
  }

  /** Adds a frame whose payload is a list of 32-bit numbers. */
  numbers(type: number, streamId: number, ...numbers: number[]): void {
    this.frame(type, 0, streamId, numbers.map(uint32Text).join(''));
  }

  settings(settings: [id: number, value: number][]): void {
    this.frame(SETTINGS, 0, 0, settings.map(([id, value]) => String.fromCharCode(0, id) + uint32Text(value)).join(''));
  }

  headers(streamId: number, block: string, endsStream: boolean): void {
    for (let at = 0; at === 0 || at < block.length; at += MAX_PAYLOAD_BYTES) {
      const end = at + MAX_PAYLOAD_BYTES;
      const flags = (at === 0 && endsStream ? END_STREAM : 0) | (end >= block.length ? END_HEADERS : 0);
      this.frame(at === 0 ? HEADERS : CONTINUATION, flags, streamId, block.slice(at, end));
    }
  }

  writeTo(socket: Socket): void {
    if (this.size === 0) return;
    const bytes = Buffer.allocUnsafe(this.size);
    let at = 0;
    for (const part of this.#parts)
      at += typeof part === 'string' ? bytes.write(part, at, 'latin1') : part.copy(bytes, at);
    bytes.write(this.#text, at, 'latin1');
    this.#parts = [];
    this.#text = '';
    this.size = 0;
    if (socket.writable) socket.write(bytes);
  }
}
