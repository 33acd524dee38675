import { GOAWAY, SETTINGS } from './frames.ts';

export const CLIENT_PREFACE = 'PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n';

/** Whether a client speaks HTTP/2 (RFC 9113 §3.4). Undefined until there are enough bytes to tell. */
export function startsHttp2(bytes: Buffer): boolean | undefined {
  const start = bytes.toString('latin1', 0, CLIENT_PREFACE.length);
  return start === CLIENT_PREFACE || (CLIENT_PREFACE.startsWith(start) ? undefined : false);
}

/** Whether a server's first bytes are the short frame with which it opens or refuses an HTTP/2 connection. */
export const answersInHttp2 = (bytes: Buffer): boolean =>
  bytes.length >= 9 &&
  bytes.readUInt16BE(0) === 0 &&
  (bytes[3] === SETTINGS || bytes[3] === GOAWAY) &&
  bytes.readUIntBE(4, 5) === 0;
