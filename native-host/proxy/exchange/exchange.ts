import type { Socket } from 'node:net';
import { messageOf } from '../../errors/errors.ts';
import { type Header, isBrowserAgent } from '../../http/headers.ts';
import type { Failure } from '../../model/session.ts';
import { CANCELLED, isConnectionFailure, isNetworkFailure, ProxyError } from '../failure.ts';
import { forbidsBody } from '../http1/head.ts';
import { PROTOCOL_ERROR } from '../http2/frames.ts';
import type { MessageWriter } from '../session/body-stream.ts';
import { IDEMPOTENT, type SessionRequest, type SessionResponse } from '../session/message.ts';
import type { AnsweredSession } from '../session/session.ts';
import { prepareUpgrade, relayUpgraded } from '../websocket/upgrade.ts';
import { BodySender } from './body-sender.ts';
import { abortForBrowser } from './browser-abort.ts';
import { errorPage } from './error-page.ts';
import { Forwarder } from './forwarder.ts';
import { type Requester, SessionRun } from './session-run.ts';

/** The client's side of one exchange, in either protocol. */
export interface Responder {
  interim(status: number, statusText: string, headers: Header[]): void;
  /** With `bodiless`, the framing headers describe a body that is not sent. */
  respond(response: SessionResponse, bodiless: boolean): MessageWriter;
  /** Sends a 101 and hands the connection over. Undefined where the protocol cannot switch. */
  upgrade(response: SessionResponse): Socket | undefined;
  /**
   * Fails the way the origin did, if the client has its own way to deal with that, such as a retry.
   * False if the client is better served by an error page.
   */
  passOnFailure(error: ProxyError): boolean;
  /** Ends the client's connection under the request, as an origin has. The client decides whether to try again. */
  hangUp(): void;
  /** Ends the response so that it cannot be taken for complete. */
  reset(error?: ProxyError): void;
  /** In place of a response, gives a network error that browsers do not retry. After a reset they do, even a POST. */
  failForGood(): void;
}

/** One request and its response, from the client through the hooks to the origin and back. */
export class Exchange {
  readonly run: SessionRun;
  readonly #from: Requester;
  readonly #responder: Responder;
  #requestBody: BodySender | undefined;
  #responseBody: BodySender | undefined;
  #forwarder: Forwarder | undefined;
  #originSocket: Socket | undefined;
  #isResponding = false;
  #clientHasLeft = false;

  constructor(from: Requester, request: SessionRequest, responder: Responder) {
    const isWebSocket = request.headers.tokens('upgrade').includes('websocket');
    this.run = new SessionRun(from, isWebSocket ? 'websocket' : 'http', request, (failure) => this.#abort(failure));
    this.#from = from;
    this.#responder = responder;
  }

  /** With `refusal`, the session is only listed and answered with that error. */
  start(refusal?: ProxyError): void {
    this.run.start();
    if (refusal) return this.fail(refusal);
    this.#flow().catch((error) => {
      if (!(error instanceof ProxyError) && !this.run.isOver) this.run.hooks.logFault(error);
      this.fail(error instanceof ProxyError ? error : new ProxyError('unknown', messageOf(error)));
    });
  }

  get isAtOrigin(): boolean {
    return this.#forwarder !== undefined;
  }

  /**
   * Passes on the client's FIN, which can mean a half-close or that the client has left; TCP does not say which.
   * Returns false if it cannot be passed on, and the client then counts as gone.
   */
  clientHalfClosed(): boolean {
    this.#clientHasLeft = true;
    return this.#forwarder?.halfClose() ?? true;
  }

  clientGone(): void {
    this.#end(this.#responseBody?.isDone ? undefined : CANCELLED);
  }

  fail(error: ProxyError): void {
    if (this.run.isOver) return;
    const { session } = this.run;
    session.server ??= error.server;
    // The error is set first, because resetting a stream calls `clientGone`, which would record a cancellation.
    session.error = this.#clientHasLeft && error.failure.cause === 'reset' ? CANCELLED : error.failure;
    if (this.#isResponding) this.#responder.reset(error);
    else this.#answerFailure(error);
    this.#end(session.error);
  }

  #answerFailure(error: ProxyError): void {
    const { session } = this.run;
    const responder = this.#responder;
    const isReconnect = error.retry === 'reconnect';
    if (isReconnect && !session.wasPaused && session.request.httpVersion === 'HTTP/2') {
      // The client sends the request again, and that one is listed in place of this one.
      session.ignored = true;
      session.isWithdrawn = true;
    }
    // Firefox would send the request again, although the origin may have answered it.
    if (error.resetCode === PROTOCOL_ERROR && this.#from.isBrowser && this.#from.mirrorsFailures) {
      return responder.failForGood();
    }
    // A client has not seen a head that was held back, so it could take the origin's code as a reason to ask again.
    const passed = session.response ? new ProxyError(error.failure.cause, error.message) : error;
    if ((!isReconnect || session.isWithdrawn) && responder.passOnFailure(passed)) return;
    if (this.#from.mirrorsFailures && isNetworkFailure(error.failure)) return this.#mirror(error);
    session.response?.discard();
    const page = errorPage(error.failure, session.request);
    const bodiless = session.request.method === 'HEAD';
    session.response = page;
    session.responseIsOurs = true;
    responder.respond(page, bodiless).end(bodiless ? undefined : (page.content as Buffer), undefined);
  }

  /** Gives the client a network error. A browser may then send the request again, but only where it would have anyway. */
  #mirror({ failure, retry }: ProxyError): void {
    const { request, response, wasPaused } = this.run.session;
    const wasSent = this.#forwarder?.hasSent && !isConnectionFailure(failure);
    const wasCutOff = wasSent && failure.cause === 'reset';
    // Over HTTP/1, only a close gives the browser's usual error page and keeps EventSource trying.
    const mayRepeat = wasSent
      ? wasCutOff && (retry === 'stale' || IDEMPOTENT.test(request.method))
      : request.httpVersion !== 'HTTP/2';
    if (this.#from.isBrowser && (wasPaused || !mayRepeat)) this.#responder.failForGood();
    // gRPC tries again after a lost connection, but takes a reset stream for the server's own fault.
    else if ((wasCutOff && !response) || (!wasSent && request.origin.priorKnowledge)) this.#responder.hangUp();
    else this.#responder.reset();
  }

  async #flow(): Promise<void> {
    const { run } = this;
    const { session, hooks } = run;
    const { request } = session;
    const wasHead = request.method === 'HEAD';
    const isOver = () => run.isOver;
    await hooks.steps('requestHeadersAvailable', [session], isOver);
    await hooks.steps('beforeRequest', [session], () => run.isOver || session.response !== undefined);
    if (run.isOver) return;

    this.#requestBody = new BodySender(run, 'request', request, (error) => this.#requestSettled(error));
    if (session.response) {
      run.endPhase('blocked');
      this.#requestBody.sendTo(undefined);
    } else {
      this.#forwarder = new Forwarder(run, this.#from.origins, this.#responder, this.#requestBody);
      if (this.#clientHasLeft) this.#forwarder.halfClose();
      this.#forwarder.start();
      const { response, socket } = await this.#forwarder.answer;
      this.#originSocket = socket;
      if (run.isOver) return void socket?.destroy();
      session.response = response;
    }
    if (session.timings.send < 0) run.endPhase('send');
    run.endPhase('wait');

    const answered = session as AnsweredSession;
    await hooks.steps('responseHeadersAvailable', [answered], isOver);
    await hooks.steps('beforeResponse', [answered], isOver);
    if (run.isOver) return;
    if (answered.response.status === 101) return this.#upgrade(answered);
    this.#originSocket?.destroy();

    const { response } = answered;
    if (response.status === 407 && this.#from.isPlainProxy) this.#disarmChallenge(answered);
    const bodiless = wasHead || forbidsBody('', response.status);
    if (bodiless) {
      response.discard();
      response.content = undefined;
    }
    const writer = this.#responder.respond(response, bodiless);
    this.#isResponding = true;
    this.#responseBody = new BodySender(run, 'response', response, (error) =>
      error ? this.fail(error) : this.#endIfDone(),
    );
    this.#responseBody.sendTo(writer);
    run.changed();
  }

  /**
   * Outside a tunnel, a client would take an origin's 407 for Tapline's, and ask its user for a proxy password. Without
   * a proxy, Chromium fails such a request, and other clients show the response.
   */
  #disarmChallenge(session: AnsweredSession): void {
    const agent = session.request.headers.get('user-agent') ?? '';
    if (/Chrome\//.test(agent)) {
      throw new ProxyError('protocol', 'The server answered 407, which only a proxy may do. The browser refuses that.');
    }
    session.response.hidesChallenge = this.#from.mirrorsFailures || isBrowserAgent(agent);
  }

  #upgrade(session: AnsweredSession): void {
    prepareUpgrade(session, this.#originSocket);
    const client = this.#responder.upgrade(session.response);
    if (!client) throw new ProxyError('protocol', 'This request cannot switch protocols.');
    this.#isResponding = true;
    this.run.changed();
    relayUpgraded(this.run, client, this.#originSocket);
  }

  #requestSettled(error: ProxyError | undefined): void {
    if (error) return this.fail(error);
    if (this.run.session.timings.wait < 0) this.run.endPhase('send');
    this.#endIfDone();
  }

  /** An origin may answer early and go on reading, so both bodies must end. */
  #endIfDone(): void {
    if (this.#requestBody?.isDone && this.#responseBody?.isDone) this.run.finish();
  }

  #abort(failure: Failure): void {
    if (failure.cause === 'hook' && !this.#isResponding) return this.fail(new ProxyError('hook', failure.message));
    this.run.session.error = failure;
    if (this.#from.isBrowser && !this.#isResponding) abortForBrowser(this.run.session, this.#responder);
    else this.#responder.reset();
    this.#end(failure);
  }

  #end(failure: Failure | undefined): void {
    if (this.run.isOver) return;
    const { request, response } = this.run.session;
    this.run.finish(failure);
    this.#forwarder?.cancel();
    this.#originSocket?.destroy();
    request.discard();
    response?.discard();
  }
}
