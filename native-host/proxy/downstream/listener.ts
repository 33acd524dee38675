import { once } from 'node:events';
import net, { type AddressInfo } from 'node:net';
import os from 'node:os';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { codeOf, messageOf, TaplineError } from '../../errors/errors.ts';
import { isLoopback } from '../../http/hosts.ts';
import type { Client } from '../session/session.ts';
import { parseUrl, type Target } from '../session/target.ts';
import { ClientConnection, type ProxyContext } from './client-connection.ts';
import { type Introduction, serveIntroducedClient, serveProxyClient, serveReverseClient } from './serve-client.ts';

export interface ListenOptions {
  /** 0, the default, takes any free port. */
  port?: number;
  /** 127.0.0.1 by default. Any address beyond loopback needs `password`. */
  host?: string;
  password?: string;
  /** Serves as this origin, over HTTP and HTTPS, for clients that cannot use a proxy. */
  reverse?: string;
  /** @internal The clients are a browser's, so an aborted request is ended in a way that browsers do not retry. */
  forBrowser?: boolean;
  /** @internal Takes the place of a password. A client is served only once this has identified it. */
  introduce?(client: Client, left: AbortSignal): Promise<Introduction | undefined>;
}

export interface Listener {
  readonly port: number;
  /** Resolves once it has stopped listening and its last connection has ended. */
  readonly closed: Promise<unknown>;
  /** Takes no new connection or request, and lets running sessions finish. */
  drain(): void;
  /** Ends every connection now. */
  close(): Promise<void>;
}

export interface OpenListener extends Listener {
  readonly connections: Set<ClientConnection>;
  /** Whether a connection to this address and port would reach this listener. */
  answersAt(address: string, port: number): boolean;
}

const isUnspecified = (address: string): boolean => address === '0.0.0.0' || address === '::';
const isOfThisMachine = (address: string): boolean =>
  isLoopback(address) ||
  Object.values(os.networkInterfaces()).some((list) => list?.some((own) => own.address === address));

function check({ host = '127.0.0.1', password, reverse }: ListenOptions): Target | undefined {
  if (!isLoopback(host) && !password) {
    throw new TaplineError(
      'usage',
      `Listening on ${host} would let others use the proxy.`,
      'Give a password with --password.',
    );
  }
  if (reverse === undefined) return undefined;
  if (password)
    throw new TaplineError('usage', 'A reverse endpoint cannot ask for a password.', 'Keep it on loopback.');
  if (!/^https?:\/\/[^?#@]+$/i.test(reverse) || !URL.canParse(reverse)) {
    throw new TaplineError(
      'usage',
      'The reverse target is not a plain URL.',
      'Write it like https://api.example.com/v1.',
    );
  }
  return parseUrl(reverse);
}

export async function listen(context: ProxyContext, options: ListenOptions): Promise<OpenListener> {
  const base = check(options);
  const { host = '127.0.0.1', port: wanted = 0, introduce } = options;
  const password = options.password || undefined;
  const connections = new Set<ClientConnection>();
  const server = net.createServer({ allowHalfOpen: true, noDelay: true }, (socket) => {
    const connection = new ClientConnection(context, socket, password !== undefined || introduce !== undefined);
    connection.isBrowser = options.forBrowser ?? false;
    connections.add(connection);
    socket.once('close', () => connections.delete(connection));
    if (base) serveReverseClient(connection, base).catch(connection.fault);
    else if (introduce) serveIntroducedClient(connection, introduce).catch(connection.fault);
    else serveProxyClient(connection, password).catch(connection.fault);
  });
  try {
    await once(server.listen({ host, port: wanted, backlog: 4096 }), 'listening');
  } catch (error) {
    const reason = codeOf(error) === 'EADDRINUSE' ? 'another program is using it' : messageOf(error);
    const fix = 'Choose another with --port, or any free one with --port 0.';
    throw new TaplineError('cannot-listen', `Tapline cannot listen on port ${wanted} of ${host}: ${reason}.`, fix);
  }
  // When file descriptors run out, one connection is lost and the listener goes on.
  server.on('error', (error) => context.hooks.log({ level: 'error', code: 'accept-failed', message: error.message }));
  const { address, port } = server.address() as AddressInfo;
  const closed = new Promise((resolve) => server.once('close', resolve));
  const stopListening = () => server.listening && server.close();
  return {
    port,
    connections,
    closed,
    answersAt(target, targetPort) {
      if (targetPort !== port || !server.listening) return false;
      const plain = /^::ffff:7f00:1$/.test(target) ? '127.0.0.1' : target.replace(/^::ffff:/, '');
      return plain === address || isUnspecified(plain) || (isUnspecified(address) && isOfThisMachine(plain));
    },
    drain() {
      stopListening();
      for (const connection of connections) connection.drain();
    },
    async close() {
      stopListening();
      // HTTP/2 writes at the end of each turn, so a session that has just ended may not have left yet.
      await nextTurn();
      for (const connection of connections) {
        connection.isDraining = true;
        connection.isStopping = true;
        connection.destroy();
      }
      await closed;
    },
  };
}
