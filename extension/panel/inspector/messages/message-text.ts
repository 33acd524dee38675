import { hasControls, hex, startsAsUtf8, utf8 } from '../parse/bytes.ts';

export const [TEXT, CLOSE] = [1, 8];
export const OPCODES: Record<number, string> = { 1: 'Text', 2: 'Binary', 8: 'Close', 9: 'Ping', 10: 'Pong' };

/** RFC 6455 §7.4.1. */
const CLOSE_CODES: Record<number, string> = {
  1000: 'normal',
  1001: 'going away',
  1002: 'protocol error',
  1003: 'unsupported data',
  1007: 'invalid data',
  1008: 'policy violation',
  1009: 'message too big',
  1010: 'extension missing',
  1011: 'server error',
  1012: 'restarting',
  1013: 'try again later',
};

/** One line about a WebSocket message, from its first bytes. */
export function messageText(opcode: number, start: Uint8Array): string {
  if (opcode === CLOSE && start.length >= 2) {
    const code = (start[0] ?? 0) * 256 + (start[1] ?? 0);
    return [code, CLOSE_CODES[code] && `(${CLOSE_CODES[code]})`, utf8(start.subarray(2))].filter(Boolean).join(' ');
  }
  return opcode === TEXT || (startsAsUtf8(start) && !hasControls(start)) ? utf8(start) : hex(start.subarray(0, 64));
}
