import http2, {
  constants,
  type IncomingHttpHeaders,
  type ServerHttp2Session,
  type ServerHttp2Stream,
} from 'node:http2';
import type { TLSSocket } from 'node:tls';
import { Exchange } from '../exchange/exchange.ts';
import { ProxyError } from '../failure.ts';
import { fromRaw } from '../http2/headers.ts';
import { ignore, letGo, openConnectionWindow, readStream, SESSION_OPTIONS, SETTINGS } from '../http2/stream.ts';
import { closeAfterFlush } from '../relay.ts';
import { HeaderList } from '../session/header-list.ts';
import { type RequestLine, SessionRequest } from '../session/request.ts';
import { SessionTable } from '../session/session-table.ts';
import type { ClientConnection } from './client-connection.ts';
import { Http2Responder } from './http2-responder.ts';
import { resetBudget } from './reset-budget.ts';

/** Fills in where a request goes, from its :authority and :path. It may edit the headers. */
export type Locate = (
  authority: string | undefined,
  path: string,
) => Pick<RequestLine, 'origin' | 'authority' | 'path'>;

/** Without a stated limit, browsers keep to 100 streams. */
const server = http2.createServer({ ...SESSION_OPTIONS, settings: { ...SETTINGS, maxConcurrentStreams: 10_000 } });

function openSession(socket: TLSSocket): ServerHttp2Session {
  let session: ServerHttp2Session | undefined;
  server.once('session', (opened) => {
    session = opened;
  });
  // Only a tls.Server clears this flag, and HTTP/2 would wait for that for ever.
  Object.assign(socket, { secureConnecting: false });
  server.emit('connection', socket);
  if (!session) throw new Error('HTTP/2 did not start');
  return session;
}

/** Serves HTTP/2 on a client's connection. */
export function serveHttp2(connection: ClientConnection, locate: Locate): void {
  const socket = connection.socket as TLSSocket;
  const session = openSession(socket);
  const running = new SessionTable<Exchange>();
  const budget = resetBudget(() => session.close());
  openConnectionWindow(session);
  connection.onDrain = () => session.close();
  connection.onClose = () => {
    for (const exchange of running.values()) exchange.clientGone();
  };
  session.on('error', ignore);
  // HTTP/2 has no half-close.
  socket.once('end', () => connection.destroy());
  // Node waits for the client to close its end, which some never do.
  socket.once('finish', () => setTimeout(closeAfterFlush, 2000, socket).unref());

  function begin(stream: ServerHttp2Stream, head: IncomingHttpHeaders, flags: number, raw: string[]): void {
    const method = head[':method'] ?? 'GET';
    const responder = new Http2Responder(stream, method, head.expect?.toLowerCase() === '100-continue');
    const length = head['content-length'] === undefined ? undefined : Number(head['content-length']);
    const source = {
      cancel: () => responder.dropRequestBody(),
      demand: () => responder.askForBody(),
      broken: () => new ProxyError('cancelled', 'The client gave up while sending its request.'),
    };
    const body = flags & constants.NGHTTP2_FLAG_END_STREAM ? undefined : readStream(stream, length, source);
    const line = { ...locate(head[':authority'] ?? head.host, head[':path'] ?? '/'), method, httpVersion: 'HTTP/2' };
    const headers = new HeaderList(fromRaw(raw));
    if (head.host !== undefined) headers.set('host', line.authority);
    const exchange = new Exchange(connection, new SessionRequest(line, headers, body, length), responder);
    const { id } = exchange.run.session;
    running.set(id, exchange);
    const forget = () => running.delete(id);
    exchange.run.onFinish = forget;
    // `aborted` comes at once, while `close` waits until the request's body has been read.
    stream.on('aborted', () => exchange.clientGone());
    stream.on('close', () => {
      budget?.(stream.rstCode !== 0, head['user-agent']);
      if (stream.rstCode || !responder.hasEnded) exchange.clientGone();
      letGo(stream);
    });
    exchange.start(
      method === 'CONNECT' ? new ProxyError('bad-request', 'CONNECT cannot be used inside a tunnel.') : undefined,
    );
  }

  session.on('stream', (stream: ServerHttp2Stream, head: IncomingHttpHeaders, flags: number, raw: string[] = []) => {
    stream.on('error', ignore);
    try {
      begin(stream, head, flags, raw);
    } catch (error) {
      connection.fault(error);
    }
  });
}
