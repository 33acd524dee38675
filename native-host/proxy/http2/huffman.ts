// The Huffman code of HPACK (RFC 7541, appendix B).
import { COMPRESSION_ERROR, Http2Error } from './frames.ts';

/** The length in bits of the code for each byte, as one digit in base 36. The codes follow from their lengths. */
const LENGTHS = Uint8Array.from(
  [
    'dnsssssssoussussssssssusssssssss6aacd68baa8b8666555666666678f6ca',
    'd67777777777777777777777878djde6f56565666577666567655677777fbeds',
    'kmkkmmmnmnnnnnonoomnonnnnlmnmnnomlkmmnnlnmmolmnnllmlnmnnkmmmnmmn',
    'qqkjmnmpqqqrrqopjlqrrqrollqqsrrrkoklmllnmmppooqnqrqqrrrrrsrrrrrq',
  ].join(''),
  (digit) => Number.parseInt(digit, 36),
);
const LONGEST = 30;

const CODES = new Uint32Array(256);
/** The bytes in the order of their codes. */
const BY_CODE = Uint8Array.from(LENGTHS.keys()).sort((a, b) => (LENGTHS[a] as number) - (LENGTHS[b] as number));
/** For each length, the first code that is too high for it, and what turns a code into its place in `BY_CODE`. */
const LIMITS = new Uint32Array(LONGEST + 1);
const OFFSETS = new Int32Array(LONGEST + 1);

for (let length = 1, code = 0, place = 0; length <= LONGEST; length++, code *= 2) {
  OFFSETS[length] = place - code;
  while (LENGTHS[BY_CODE[place] ?? -1] === length) CODES[BY_CODE[place++] as number] = code++;
  LIMITS[length] = code;
}

const SHORTEST = 5;
const scratch = Buffer.allocUnsafeSlow(4096);

/** Decodes the bytes from `start` to `end`, and gives them as Latin-1. */
export function decodeHuffman(bytes: Buffer, start: number, end: number): string {
  const most = ((end - start) * 8) / SHORTEST;
  const output = most <= scratch.length ? scratch : Buffer.allocUnsafe(Math.ceil(most));
  let size = 0;
  // `code` holds the `length` bits that have been read since the last byte was decoded.
  let code = 0;
  let length = 0;
  for (let at = start; at < end; at++) {
    const byte = bytes[at] as number;
    for (let left = 8; left > 0; ) {
      const count = length >= SHORTEST ? 1 : Math.min(SHORTEST - length, left);
      left -= count;
      length += count;
      code = (code << count) | ((byte >> left) & ((1 << count) - 1));
      if (code < (LIMITS[length] as number)) {
        output[size++] = BY_CODE[code + (OFFSETS[length] as number)] as number;
        code = 0;
        length = 0;
      } else if (length === LONGEST) throw new Http2Error('a header holds a forbidden code', COMPRESSION_ERROR);
    }
  }
  if (length > 7 || code !== (1 << length) - 1) throw new Http2Error('a header is badly padded', COMPRESSION_ERROR);
  return output.toString('latin1', 0, size);
}

/** Encodes Latin-1 text. The bytes that it gives are Latin-1 text too. */
export function encodeHuffman(text: string): string {
  const output = Buffer.allocUnsafe(Math.ceil((text.length * LONGEST) / 8));
  let size = 0;
  let byte = 0;
  let room = 8;
  for (let at = 0; at < text.length; at++) {
    const symbol = text.charCodeAt(at) & 0xff;
    const code = CODES[symbol] as number;
    for (let left = LENGTHS[symbol] as number; left > 0; ) {
      const count = Math.min(left, room);
      left -= count;
      room -= count;
      byte |= ((code >> left) & ((1 << count) - 1)) << room;
      if (room > 0) continue;
      output[size++] = byte;
      byte = 0;
      room = 8;
    }
  }
  if (room < 8) output[size++] = byte | ((1 << room) - 1);
  return output.toString('latin1', 0, size);
}
