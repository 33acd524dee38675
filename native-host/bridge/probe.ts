import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import http from 'node:http';
import https from 'node:https';
import type { AddressInfo } from 'node:net';
import type { Authority } from '../certificates/authority.ts';
import type { ProbeOutcome } from '../protocol/calls/browser.ts';

const LIFETIME_MS = 30_000;

export type Probe = Awaited<ReturnType<typeof openProbe>>;

async function listen(server: http.Server): Promise<number> {
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return (server.address() as AddressInfo).port;
}

/**
 * Opens listeners for two tests that the browser's files cannot answer: whether it accepts a certificate from Tapline's
 * root, and whether it sends requests to the proxy that the extension names. Without `authority`, the first is left out.
 */
export async function openProbe(authority: Authority | undefined) {
  // The name is new each time, because browsers remember their verdict on a certificate.
  const name = `tapline-${randomBytes(6).toString('hex')}.localhost`;
  const outcome: ProbeOutcome = { reached: false, proxied: [] };
  const answer: http.RequestListener = ({ url = '' }, response) => {
    if (URL.canParse(url)) outcome.proxied.push(new URL(url).hostname);
    response.writeHead(204, { 'Cache-Control': 'no-store', Connection: 'close' }).end();
  };
  const secure = authority?.covers(name) ? https.createServer(await authority.certificateFor(name), answer) : undefined;
  secure?.on('connection', () => {
    outcome.reached = true;
  });
  // A browser in HTTPS-only mode asks for a tunnel instead.
  const plain = http.createServer(answer).on('connect', ({ url = '' }, socket) => {
    outcome.proxied.push(url.replace(/:\d+$/, ''));
    socket.on('error', () => {}).end('HTTP/1.1 403 Forbidden\r\n\r\n');
  });

  const closed = new Promise((resolve) => plain.once('close', resolve));
  function close(): ProbeOutcome {
    clearTimeout(timer);
    for (const server of [secure, plain]) server?.close().closeAllConnections();
    return outcome;
  }
  const timer = setTimeout(close, LIFETIME_MS).unref();
  return {
    secureUrl: secure && `https://${name}:${await listen(secure)}/`,
    plainPort: await listen(plain),
    close,
    closed,
  };
}
