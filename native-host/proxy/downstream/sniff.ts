import { MAX_HEAD_BYTES } from '../http1/head.ts';
import { looksLikeRequest } from '../http1/request-head.ts';
import { peek } from '../peek.ts';
import type { Link } from '../upstream/connection.ts';
import type { ClientConnection } from './client-connection.ts';
import { type ClientHello, readClientHello } from './client-hello.ts';

/** A client this quiet may be waiting for the server to speak first, as in SSH, SMTP or MySQL. */
const QUIET_MS = 250;
/** A client that stops this long in what could be a request line is speaking something else. */
const UNDECIDED_MS = 1500;

export type Traffic =
  | { kind: 'http' | 'nothing' }
  | { kind: 'tls'; hello: ClientHello }
  /** `link` is there if the server spoke first. */
  | { kind: 'other'; link?: Link };

export function classify(bytes: Buffer): Traffic | undefined {
  const hello = readClientHello(bytes);
  if (hello) return { kind: 'tls', hello };
  if (hello === undefined) return undefined;
  const isRequest = bytes.length > MAX_HEAD_BYTES || looksLikeRequest(bytes);
  return isRequest === undefined ? undefined : { kind: isRequest ? 'http' : 'other' };
}

/** Finds out what a tunnel carries, and leaves its bytes unread. `probe` connects to the server. */
export async function sniff({ socket }: ClientConnection, probe?: () => Promise<Link>): Promise<Traffic> {
  const decided = new AbortController();
  let verdict: Traffic = { kind: 'nothing' };
  let hasSpoken = false;

  async function listenToServer(): Promise<void> {
    const link = await probe?.().catch(() => undefined);
    if (!link) return;
    const speaks = await peek(link.socket, () => true, decided.signal);
    if (!speaks || hasSpoken) return void link.socket.destroy();
    verdict = { kind: 'other', link };
    decided.abort();
  }

  // After a stall of our own, the client's bytes are read in the turn between the timer and the immediate.
  const later = (ms: number, action: () => void) => setTimeout(setImmediate, ms, action);
  let timer = later(QUIET_MS, () => !hasSpoken && !decided.signal.aborted && listenToServer());
  const traffic = await peek(
    socket,
    (bytes) => {
      hasSpoken = true;
      verdict = { kind: 'other' };
      clearTimeout(timer);
      const known = classify(bytes);
      if (!known && bytes[0] !== 22) timer = later(UNDECIDED_MS, () => decided.abort());
      return known;
    },
    decided.signal,
  );
  clearTimeout(timer);
  decided.abort(null);
  return traffic ?? (socket.readable ? verdict : { kind: 'nothing' });
}
