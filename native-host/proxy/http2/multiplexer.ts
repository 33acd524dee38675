import type { Socket } from 'node:net';
import type { Header } from '../../http/headers.ts';
import { MAX_HEAD_BYTES } from '../http1/head.ts';
import { SessionTable } from '../session/session-table.ts';
import {
  ACK,
  DATA,
  END_STREAM,
  ENHANCE_YOUR_CALM,
  type Frame,
  FrameReader,
  FrameWriter,
  GOAWAY,
  HEADERS,
  Http2Error,
  INTERNAL_ERROR,
  MAX_31_BITS,
  NO_ERROR,
  PING,
  PUSH_PROMISE,
  RST_STREAM,
  SETTINGS,
  WINDOW_UPDATE,
} from './frames.ts';
import { HeaderDecoder, HeaderEncoder } from './hpack.ts';
import { CLIENT_PREFACE } from './preface.ts';
import { type Carrier, Http2Stream, STREAM_WINDOW } from './stream.ts';

const [TABLE_SIZE, ENABLE_PUSH, MAX_STREAMS, INITIAL_WINDOW, MAX_HEADER_LIST] = [1, 2, 3, 4, 6];
const DEFAULT_WINDOW = 65_535;
/** Flow control is left to the streams, so that a stalled one cannot starve the others. */
const CONNECTION_WINDOW = 2 ** 30;
/** Bodies wait in their streams while the socket holds this much. */
const SOCKET_BYTES = 256 * 1024;
/** A peer that asks for this many answers without reading any would fill the memory. */
const MAX_UNREAD_ANSWERS = 100_000;

export type Role =
  | {
      name: 'client';
      /** The server takes no stream after `lastId`. */
      goneAway(lastId: number, code: number): void;
      /** A stream has closed, or the server has changed its limit. */
      roomChanged(): void;
    }
  | {
      name: 'server';
      maxStreams: number;
      /** Must give the stream its listener, or reset it. */
      opened(stream: Http2Stream): void;
      /** Tapline itself has failed. */
      fault(error: unknown): void;
    };

/**
 * One end of an HTTP/2 connection. It hands each frame to its stream, and lets the streams send in turns. node:http2
 * is not used, because it refuses or changes messages that browsers accept, and costs far more for each request.
 */
export class Multiplexer implements Carrier {
  peerWindow = DEFAULT_WINDOW;
  /** Browsers assume this limit until the server has stated its own. */
  peerMaxStreams = 100;
  openStreams = 0;
  readonly #socket: Socket;
  readonly #role: Role;
  readonly #streams = new SessionTable<Http2Stream>();
  readonly #reader = new FrameReader((frame) => this.#take(frame));
  readonly #output = new FrameWriter();
  readonly #decoder = new HeaderDecoder();
  readonly #encoder = new HeaderEncoder();
  #awake: Http2Stream[] = [];
  #missingPreface: string;
  #lastId = 0;
  #window = DEFAULT_WINDOW;
  #owed = 0;
  #unreadAnswers = 0;
  #hasSettings = false;
  #isFlushDue = false;
  #isDraining = false;
  #isClosed = false;

  constructor(socket: Socket, role: Role) {
    this.#socket = socket;
    this.#role = role;
    const isClient = role.name === 'client';
    this.#missingPreface = isClient ? '' : CLIENT_PREFACE;
    const output = this.output();
    if (isClient) output.add(CLIENT_PREFACE);
    output.settings([
      isClient ? [ENABLE_PUSH, 0] : [MAX_STREAMS, role.maxStreams],
      [INITIAL_WINDOW, STREAM_WINDOW],
      [MAX_HEADER_LIST, MAX_HEAD_BYTES],
    ]);
    output.numbers(WINDOW_UPDATE, 0, CONNECTION_WINDOW - DEFAULT_WINDOW);
    socket.on('data', this.#onData).on('drain', this.#flush).resume();
  }

  get takesStreams(): boolean {
    return !this.#isDraining && !this.#isClosed && this.#lastId < MAX_31_BITS;
  }

  streams(): Http2Stream[] {
    return this.#streams.values();
  }

  /** Gives a client's stream its id. Its head must be sent next, because ids must arrive in order. */
  open(stream: Http2Stream): void {
    this.#add(stream, this.#lastId ? this.#lastId + 2 : 1);
  }

  /** Takes no new stream, and ends the connection after the last open one. */
  drain(): void {
    if (this.#isDraining || this.#isClosed) return;
    this.#sayGoAway(NO_ERROR);
  }

  /** Cuts the open streams off, and ends the connection once the frames so far have left. */
  close(error?: Error): void {
    if (this.#isClosed) return;
    this.#isClosed = true;
    this.#output.writeTo(this.#socket);
    if (this.#socket.writable) this.#socket.end();
    for (const stream of this.streams()) if (!stream.isClosed) stream.cut({ kind: 'disconnected', error });
  }

  output(): FrameWriter {
    if (!this.#isFlushDue) setImmediate(this.#flush);
    this.#isFlushDue = true;
    return this.#output;
  }

  sendHeaders(streamId: number, fields: readonly Header[], isLast: boolean): void {
    this.output().headers(streamId, this.#encoder.encode(fields), isLast);
  }

  wake(stream: Http2Stream): void {
    if (!stream.isAwake) this.#awake.push(stream);
    stream.isAwake = true;
    this.output();
  }

  forget({ id }: Http2Stream): void {
    if (!id) return;
    this.#streams.delete(id);
    this.openStreams--;
    if (this.#isDraining) this.output();
    if (this.#role.name === 'client') this.#role.roomChanged();
  }

  #add(stream: Http2Stream, id: number): void {
    stream.id = id;
    this.#lastId = id;
    this.#streams.set(id, stream);
    this.openStreams++;
  }

  #sayGoAway(code: number): void {
    this.output().numbers(GOAWAY, 0, this.#role.name === 'server' ? this.#lastId : 0, code);
    this.#isDraining = true;
  }

  readonly #flush = (): void => {
    try {
      if (!this.#isClosed) this.#send();
    } catch (error) {
      this.#fail(error);
    }
  };

  #send(): void {
    const socket = this.#socket;
    const hadWindow = this.#window > 0;
    const held = socket.writableLength;
    if (held === 0) this.#unreadAnswers = 0;
    this.#isFlushDue = true;
    let turn = 0;
    // Without a window, each stream still gets one turn, because an end or a reset needs none.
    for (let last = this.#awake.length; turn < last && held + this.#output.size < SOCKET_BYTES; turn++) {
      const stream = this.#awake[turn] as Http2Stream;
      stream.isAwake = false;
      this.#window -= stream.sendNext(this.#window);
      if (this.#window > 0) last = this.#awake.length;
    }
    const isOutOfRoom = held + this.#output.size >= SOCKET_BYTES;
    this.#awake = this.#awake.slice(turn);
    this.#isFlushDue = false;
    if (this.#isDraining && this.openStreams === 0) return this.close();
    this.#output.writeTo(socket);
    // A socket that takes everything at once emits no `drain`.
    if (isOutOfRoom ? !socket.writableNeedDrain : hadWindow && this.#awake.length > 0) this.output();
  }

  readonly #onData = (chunk: Buffer): void => {
    if (this.#isClosed) return;
    try {
      this.#reader.read(this.#missingPreface ? this.#afterPreface(chunk) : chunk);
    } catch (error) {
      this.#fail(error);
    }
  };

  #fail(error: unknown): void {
    const isPeers = error instanceof Http2Error;
    if (!isPeers && this.#role.name === 'server') return this.#role.fault(error);
    this.#sayGoAway(isPeers ? error.resetCode : INTERNAL_ERROR);
    this.close(error as Error);
  }

  #afterPreface(chunk: Buffer): Buffer {
    const start = chunk.toString('latin1', 0, this.#missingPreface.length);
    if (!this.#missingPreface.startsWith(start)) throw new Http2Error('the connection does not start as HTTP/2');
    this.#missingPreface = this.#missingPreface.slice(start.length);
    return chunk.subarray(start.length);
  }

  #take(frame: Frame): void {
    const { type, streamId, payload } = frame;
    if (this.#isClosed) return;
    if (type === PUSH_PROMISE) throw new Http2Error('it pushes a response, which Tapline has switched off');
    if (streamId === 0) return this.#takeControl(frame);
    // A header block changes the table even if its stream has closed, and a body uses up the window.
    const fields = type === HEADERS ? this.#decoder.decode(payload) : undefined;
    if (type === DATA) this.#countData(frame.size);
    const stream = this.#streams.get(streamId) ?? (type === HEADERS ? this.#accept(streamId) : undefined);
    if (!stream || stream.isClosed) return;
    try {
      if (type === HEADERS) stream.receiveHeaders(fields, Boolean(frame.flags & END_STREAM));
      else if (type === DATA) stream.receiveData(frame);
      else if (type === WINDOW_UPDATE) stream.widenWindow(payload.readUInt32BE(0) & MAX_31_BITS);
      else if (type === RST_STREAM) stream.cut({ kind: 'reset', code: payload.readUInt32BE(0) });
    } catch (error) {
      if (!(error instanceof Http2Error)) throw error;
      stream.cut({ kind: 'malformed', error });
      this.#countAnswer();
    }
  }

  #accept(id: number): Http2Stream | undefined {
    // After a GOAWAY, the client knows that later streams are ignored, and sends them again elsewhere.
    if (this.#role.name === 'client' || id <= this.#lastId || this.#isDraining) return undefined;
    if (id % 2 === 0) throw new Http2Error('a stream has an even id');
    this.#countAnswer();
    const stream = new Http2Stream(this);
    this.#add(stream, id);
    this.#role.opened(stream);
    return stream;
  }

  #takeControl({ type, flags, payload }: Frame): void {
    if (type === DATA || type === HEADERS || type === RST_STREAM) throw new Http2Error('a frame names no stream');
    if (type === WINDOW_UPDATE) {
      this.#window += payload.readUInt32BE(0) & MAX_31_BITS;
      this.output();
    } else if (type === GOAWAY) {
      if (this.#role.name === 'server') this.drain();
      else this.#role.goneAway(payload.readUInt32BE(0) & MAX_31_BITS, payload.readUInt32BE(4));
    } else if ((type === PING || type === SETTINGS) && !(flags & ACK)) {
      this.#countAnswer();
      this.output().frame(type, ACK, 0, type === PING ? payload.toString('latin1') : '');
      if (type === SETTINGS) this.#takeSettings(payload);
    }
  }

  #takeSettings(payload: Buffer): void {
    if (!this.#hasSettings) this.peerMaxStreams = Number.POSITIVE_INFINITY;
    this.#hasSettings = true;
    for (let at = 0; at < payload.length; at += 6) {
      const id = payload.readUInt16BE(at);
      const value = payload.readUInt32BE(at + 2);
      if (id === TABLE_SIZE) this.#encoder.limitTable(value);
      else if (id === MAX_STREAMS) this.peerMaxStreams = value;
      else if (id === INITIAL_WINDOW) this.peerWindow = value;
    }
    for (const stream of this.streams()) stream.widenWindow(0);
    if (this.#role.name === 'client') this.#role.roomChanged();
  }

  #countData(size: number): void {
    this.#owed += size;
    if (this.#owed < CONNECTION_WINDOW / 2) return;
    this.output().numbers(WINDOW_UPDATE, 0, this.#owed);
    this.#owed = 0;
  }

  #countAnswer(): void {
    if (++this.#unreadAnswers > MAX_UNREAD_ANSWERS) throw new Http2Error('it reads no answers', ENHANCE_YOUR_CALM);
  }
}
