import { codeOf, messageOf } from '../errors/errors.ts';
import type { Failure, FailureCause, ServerInfo } from '../model/session.ts';

/** macOS 15 reports a missing permission as a missing route. */
const LOCAL_NETWORK =
  ' If the server is on your local network, allow your browser, your terminal and Node in System Settings, under Privacy & Security, Local Network.';

/** An error that fails one session. It also says whether the request may be sent again. */
export class ProxyError extends Error {
  readonly failure: Failure;
  /**
   * Why a retry may help. `unprocessed`: the origin says that it did nothing. `stale`: a reused connection ended
   * without an answer. `http1`: the origin requires HTTP/1.1. `h2c`: it requires HTTP/2 without TLS. `reconnect`:
   * nothing was sent, and the client should ask again on a new connection, which will show it the origin's protocol or
   * certificate.
   */
  retry: 'unprocessed' | 'stale' | 'http1' | 'h2c' | 'reconnect' | undefined;
  /** The HTTP/2 error code with which the origin reset the stream, or Tapline refused its response. */
  resetCode: number | undefined;
  /** The origin ended its HTTP/2 stream in good order, but short of the length that it had stated. */
  endedEarly = false;
  server: ServerInfo | undefined;
  /** The code that Node gave the error, if it came from connecting or from verifying a certificate. */
  systemCode: string | undefined;

  constructor(cause: FailureCause, message: string, more: Pick<Failure, 'fix' | 'offer'> = {}) {
    super(message);
    this.failure = { cause, message, ...more };
  }
}

/** Names the cause of a socket error on the way to `where`. */
export function networkError(error: unknown, where: string): ProxyError {
  if (error instanceof ProxyError) return error;
  const code = codeOf(error) ?? '';
  if (/^(ENOTFOUND|ENODATA|EAI_)/.test(code)) {
    return new ProxyError('dns', `DNS has no address for ${where} (${code}).`, {
      fix: 'Check the spelling of the host, and your network or VPN.',
    });
  }
  if (code === 'ECONNREFUSED') {
    return new ProxyError('refused', `${where} refused the connection.`, {
      fix: 'Check that the server is running, and on that port.',
    });
  }
  if (/^E(HOSTUNREACH|NETUNREACH|ADDRNOTAVAIL|AFNOSUPPORT|HOSTDOWN|NETDOWN)$/.test(code)) {
    return new ProxyError('unreachable', `There is no route to ${where} (${code}).`, {
      fix: `Check your network or VPN.${code === 'EHOSTUNREACH' && process.platform === 'darwin' ? LOCAL_NETWORK : ''}`,
    });
  }
  if (code === 'ETIMEDOUT') {
    return new ProxyError('timeout', `${where} did not answer before the system gave up.`, {
      fix: 'Check your network, firewall or VPN.',
    });
  }
  if (/^(ECONNRESET|EPIPE|ECONNABORTED|ERR_STREAM_\w+)$/.test(code)) {
    return new ProxyError('reset', `${where} reset the connection.`);
  }
  if (code === 'ERR_HTTP2') return new ProxyError('protocol', `HTTP/2 with ${where} failed: ${messageOf(error)}.`);
  return new ProxyError('unknown', `The connection to ${where} failed: ${messageOf(error)}.`);
}

export function hookError(hook: string, error: unknown): ProxyError {
  if (error instanceof ProxyError) return error;
  return new ProxyError('hook', `The ${hook} hook failed: ${messageOf(error)}`);
}

/** Whether a client would have had this failure without a proxy too. The others are Tapline's own. */
export const isNetworkFailure = ({ cause }: Failure): boolean => !/^(bad-request|loop|hook)$/.test(cause);

/** Whether the origin was never reached, so that nothing of the request was sent. */
export const isConnectionFailure = ({ cause }: Failure): boolean =>
  /^(dns|refused|unreachable|timeout|certificate|tls|client-certificate|upstream-proxy)$/.test(cause);

export const CANCELLED: Failure = { cause: 'cancelled', message: 'The client gave up before the response ended.' };
export const STOPPED: Failure = { cause: 'cancelled', message: 'Tapline stopped before the response ended.' };
