import type { Socket } from 'node:net';
import { Exchange } from '../exchange/exchange.ts';
import { ProxyError } from '../failure.ts';
import { BodyReader } from '../http1/body-reader.ts';
import { findHeadEnd, joined, MAX_HEAD_BYTES, NO_BYTES } from '../http1/head.ts';
import { type ParsedRequest, parseRequestHead, requestFraming } from '../http1/request-head.ts';
import { closeAfterFlush } from '../relay.ts';
import { BodyStream } from '../session/body-stream.ts';
import { HeaderList } from '../session/header-list.ts';
import { type RequestLine, SessionRequest } from '../session/request.ts';
import type { ClientConnection } from './client-connection.ts';
import { Http1Responder, refuse } from './http1-responder.ts';

/** A FIN this soon after a keep-alive request is a half-close, as from `nc`. A later one is a browser giving up. */
const HALF_CLOSE_MS = 50;
/** How long a half-closed client may be held in a hook before it counts as gone. */
const HALF_CLOSED_IN_HOOK_MS = 1000;
/** A client that is told to close gets this long to do so: closing under its upload would reset our answer. */
const CLOSE_WAIT_MS = 2000;

/** Says where a request goes, and may edit its headers. Undefined means that it has taken the socket over. */
export type Resolve = (head: ParsedRequest, handOver: () => Socket) => RequestLine | undefined;

interface Turn {
  exchange: Exchange;
  responder: Http1Responder;
  reader: BodyReader | undefined;
  readAt: number;
}

/** Serves HTTP/1 requests on a client's connection, one at a time. */
export class Http1Server {
  readonly #connection: ClientConnection;
  readonly #socket: Socket;
  readonly #resolve: Resolve;
  #pending = NO_BYTES;
  #searched = 0;
  #turn: Turn | undefined;
  #served = 0;
  #takesRequests = true;

  constructor(connection: ClientConnection, resolve: Resolve) {
    this.#connection = connection;
    this.#socket = connection.socket;
    this.#resolve = resolve;
    connection.onDrain = () => !this.#turn && closeAfterFlush(this.#socket);
    connection.onClose = () => this.#turn?.exchange.clientGone();
    this.#socket.allowHalfOpen = true;
    this.#socket.on('data', this.#onData).on('end', this.#onEnd).on('drain', this.#onDrain).resume();
  }

  readonly #onDrain = (): void => this.#turn?.responder.writer?.onDrain?.();

  readonly #onData = (chunk: Buffer): void => {
    if (!this.#turn?.reader && !this.#takesRequests) return;
    this.#pending = joined(this.#pending, chunk);
    this.#advance();
  };

  #advance(): void {
    try {
      if (this.#turn) this.#readBody(this.#turn);
      else if (this.#takesRequests) this.#readHead();
      // Pipelined requests wait here.
      if (this.#turn && this.#pending.length > MAX_HEAD_BYTES) this.#socket.pause();
    } catch (error) {
      if (!(error instanceof ProxyError)) return this.#connection.fault(error);
      this.#takesRequests = false;
      refuse(this.#socket, error.failure);
    }
  }

  #readHead(): void {
    // RFC 9112 §2.2: some clients end a body with an extra line break.
    while (this.#pending[0] === 13 && this.#pending[1] === 10) this.#pending = this.#pending.subarray(2);
    const end = findHeadEnd(this.#pending, this.#searched);
    this.#searched = end < 0 ? this.#pending.length : 0;
    if (Math.max(end, this.#searched) > MAX_HEAD_BYTES)
      throw new ProxyError('bad-request', "The request's headers are over 1 MB.");
    if (end < 0) return this.#socket.readableEnded ? closeAfterFlush(this.#socket) : undefined;
    const head = parseRequestHead(this.#pending.toString('latin1', 0, end));
    this.#pending = this.#pending.subarray(end);
    const line = this.#resolve(head, this.#handOver);
    if (line) this.#begin(head, line);
  }

  #begin(head: ParsedRequest, line: RequestLine): void {
    let framing: number | 'chunked' = 0;
    let refusal: ProxyError | undefined;
    try {
      framing = requestFraming(head);
    } catch (error) {
      refusal = error as ProxyError;
    }
    const responder = new Http1Responder(this.#socket, head, {
      isReused: this.#served++ > 0,
      mustClose: () => refusal !== undefined,
      handOver: this.#handOver,
      ended: () => this.#responseEnded(turn),
    });
    const resume = () => this.#socket.resume();
    const source = { pause: () => this.#socket.pause(), resume, cancel: resume, demand: () => responder.askForBody() };
    const body = framing === 0 ? undefined : new BodyStream(source);
    const request = new SessionRequest(
      line,
      new HeaderList(head.headers),
      body,
      framing === 'chunked' ? undefined : framing,
    );
    const exchange = new Exchange(this.#connection, request, responder);
    const turn: Turn = {
      exchange,
      responder,
      reader: body && new BodyReader(framing, body, true),
      readAt: performance.now(),
    };
    this.#turn = turn;
    // What came with the head is read first, so that a small body is sent on in one piece.
    refusal ??= this.#feed(turn);
    exchange.start(refusal);
    if (this.#socket.readableEnded) this.#onEnd();
  }

  #readBody(turn: Turn): void {
    const error = this.#feed(turn);
    if (error) {
      turn.exchange.fail(error);
      closeAfterFlush(this.#socket);
    } else this.#nextIfDone(turn);
  }

  #feed(turn: Turn): ProxyError | undefined {
    const { reader } = turn;
    if (!reader || this.#pending.length === 0) return undefined;
    const bytes = this.#pending;
    this.#pending = NO_BYTES;
    turn.responder.awaitsContinue = false;
    let rest: Buffer | undefined;
    try {
      rest = reader.read(bytes);
    } catch (error) {
      turn.reader = undefined;
      this.#takesRequests = false;
      return error as ProxyError;
    }
    if (!rest) return undefined;
    this.#pending = rest;
    turn.reader = undefined;
    turn.readAt = performance.now();
    this.#socket.resume();
    reader.body.end(reader.trailers);
    return undefined;
  }

  #responseEnded(turn: Turn): void {
    // A client that was never asked for its body may or may not send it, so nothing after it could be parsed.
    if (turn.reader && turn.responder.awaitsContinue) turn.reader = undefined;
    else if (turn.responder.isPersistent) return this.#nextIfDone(turn);
    this.#takesRequests = false;
    this.#socket.end();
    this.#nextIfDone(turn);
  }

  #nextIfDone(turn: Turn): void {
    if (this.#turn !== turn || turn.reader || !turn.responder.hasEnded) return;
    const { run } = turn.exchange;
    const next = () => {
      this.#turn = undefined;
      this.#socket.resume();
      if (!this.#takesRequests || this.#connection.isDraining) return this.#closeSoon();
      // The exchange that has just ended is still on the stack.
      if (this.#pending.length || this.#socket.readableEnded) setImmediate(() => this.#advance());
    };
    if (turn.responder.awaitsContinue) queueMicrotask(() => turn.exchange.clientGone());
    if (run.isOver) next();
    else run.onFinish = next;
  }

  #closeSoon(): void {
    this.#takesRequests = false;
    const timer = setTimeout(closeAfterFlush, CLOSE_WAIT_MS, this.#socket).unref();
    this.#socket.once('close', () => clearTimeout(timer)).end();
  }

  readonly #onEnd = (): void => {
    const turn = this.#turn;
    if (!turn) return this.#pending.length && this.#takesRequests ? this.#advance() : closeAfterFlush(this.#socket);
    const { exchange, responder } = turn;
    if (!turn.reader && (this.#pending.length || responder.hasEnded)) return;
    const mayHalfClose = !responder.isPersistent || performance.now() - turn.readAt < HALF_CLOSE_MS;
    const isHalfClose = mayHalfClose && !turn.reader && !responder.writer;
    // Passed on, it leaves the choice to the origin, as it would be without us.
    if (!isHalfClose || !exchange.clientHalfClosed()) return this.#connection.destroy();
    const giveUp = () => !exchange.isAtOrigin && !responder.writer && this.#connection.destroy();
    setTimeout(giveUp, HALF_CLOSED_IN_HOOK_MS).unref();
  };

  readonly #handOver = (): Socket => {
    const socket = this.#socket.pause().off('data', this.#onData).off('end', this.#onEnd).off('drain', this.#onDrain);
    if (this.#pending.length && socket.readable) socket.unshift(this.#pending);
    this.#pending = NO_BYTES;
    this.#takesRequests = false;
    // After a 101 the relay ends the session, once it has passed on the last bytes.
    this.#connection.onClose = undefined;
    this.#connection.onDrain = () => {};
    return socket;
  };
}
