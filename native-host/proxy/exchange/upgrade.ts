import { createHash } from 'node:crypto';
import type { Socket } from 'node:net';
import { ProxyError } from '../failure.ts';
import { relay } from '../relay.ts';
import type { AnsweredSession } from '../session/session.ts';
import { webSocketLane } from '../websocket/lane.ts';
import { serveWebSocket } from '../websocket/server.ts';
import type { SessionRun } from './session-run.ts';

/** RFC 6455 §1.3. */
const HANDSHAKE_GUID = '258EAFA5-E914-47DA-95CA-C5AB0DC85B11';

/** Completes a 101 that a hook gave with `acceptWebSocket`. The origin's own is left as it is. */
export function prepareUpgrade({ request, response, webSocketServer }: AnsweredSession, origin?: Socket): void {
  if (!webSocketServer) {
    if (origin) return;
    throw new ProxyError('hook', 'A hook answered 101. Use session.acceptWebSocket for that.');
  }
  origin?.destroy();
  const accept = createHash('sha1').update(`${request.headers.get('sec-websocket-key')}${HANDSHAKE_GUID}`);
  response.headers.set('Connection', 'Upgrade');
  response.headers.set('Upgrade', 'websocket');
  response.headers.set('Sec-WebSocket-Accept', accept.digest('base64'));
}

/** Carries a connection after its 101, until it ends. */
export function relayUpgraded(run: SessionRun, client: Socket, origin: Socket | undefined): void {
  const { kind, webSocketServer } = run.session;
  if (webSocketServer) serveWebSocket(run, client, webSocketServer);
  else if (origin) relay(run, client, origin, kind === 'websocket' ? webSocketLane : undefined);
}
