import fc from 'fast-check';
import hpack from 'hpack.js';
import { expect, test } from 'vitest';
import { FrameReader, Http2Error } from '../../native-host/proxy/http2/frames.ts';
import { HeaderDecoder, HeaderEncoder } from '../../native-host/proxy/http2/hpack.ts';
import { decodeHuffman, encodeHuffman } from '../../native-host/proxy/http2/huffman.ts';
import { CONTINUATION, DATA, decompress, END_STREAM, frame, HEADERS, literalBlock, PING } from '../rig/http2-frames.ts';

const check = (property) => fc.assert(property, { seed: 1, numRuns: 100 });
const latin1 = (text) => Buffer.from(text, 'latin1');
const TABLE = { table: { maxSize: 4096 } };
const STATIC = hpack['static-table'].table.map(({ name, value }) => [name, value]);

const bytes = fc.uint8Array({ maxLength: 200, size: 'max' }).map((array) => Buffer.from(array));
const anyText = bytes.map((buffer) => buffer.toString('latin1'));
// Few names and values make for repeats, and the long ones push them out of the table.
const name = fc.constantFrom('x-a', 'x-b', 'cookie', 'authorization', ':path', 'accept-encoding', 'y'.repeat(140));
const value = fc.oneof(anyText, fc.constantFrom('', '1', '/', 'a'.repeat(1500), 'B'.repeat(1900), 'c'.repeat(5000)));
const field = fc.oneof(fc.tuple(name, value), fc.constantFrom(...STATIC));
const heads = fc.array(fc.array(field, { minLength: 1, maxLength: 8 }), { maxLength: 12 });

test('the decoder reads what another encoder writes', () => {
  check(
    fc.property(heads, (lists) => {
      const [compressor, decoder] = [hpack.compressor.create(TABLE), new HeaderDecoder()];
      for (const fields of lists) {
        compressor.write(fields.map(([name, value]) => ({ name, value })));
        expect(decoder.decode(compressor.read())).toEqual(fields);
      }
    }),
  );
});

test('another decoder reads what the encoder writes, also when the table is made smaller', () => {
  check(
    fc.property(heads, fc.nat(12), fc.constantFrom(0, 100, 4000, 65_536), (lists, when, limit) => {
      const [encoder, decompressor, decoder] = [
        new HeaderEncoder(),
        hpack.decompressor.create(TABLE),
        new HeaderDecoder(),
      ];
      for (const [index, fields] of lists.entries()) {
        if (index === when) encoder.limitTable(limit);
        const block = latin1(encoder.encode(fields));
        expect([decompress(decompressor, block), decoder.decode(block)]).toEqual([fields, fields]);
      }
    }),
  );
});

test('the static table and the code of every byte are those of the standard', () => {
  const everyIndex = Buffer.from(STATIC.map((_, index) => 0x81 + index));
  expect(new HeaderDecoder().decode(everyIndex)).toEqual(STATIC);
  const everyByte = Buffer.from(Array.from({ length: 256 }, (_, byte) => byte));
  const encoder = hpack.encoder.create();
  encoder.encodeStr(everyByte, true);
  const coded = Buffer.concat(encoder.render()).subarray(3);
  expect(latin1(encodeHuffman(everyByte.toString('latin1')))).toEqual(coded);
  expect(latin1(decodeHuffman(coded, 0, coded.length))).toEqual(everyByte);
});

test('a repeated field takes one byte, unless it is a secret that could be guessed', () => {
  const encoder = new HeaderEncoder();
  const again = (field) => [encoder.encode([field]), encoder.encode([field])][1];
  expect(again(['user-agent', 'a'.repeat(300)])).toHaveLength(1);
  expect(again(['authorization', 'Basic YTpi'])).toBe('\x1f\x08\x0aBasic YTpi');
  expect(again(['cookie', 'pin=1234'])).toContain('pin=1234');
});

test.each([
  ['unknown field', [0x80]],
  ['unknown field', [0xbe]],
  ['without an end', [0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff]],
  ['cut short', [0x00, 0x05, 0x61]],
  ['cut short', [0x41]],
  ['too large a table', [0x3f, 0xe2, 0x1f]],
  ['badly padded', [0x41, 0x81, 0x00]],
  ['forbidden code', [0x41, 0x84, 0xff, 0xff, 0xff, 0xff]],
])('a header block is refused for "%s"', (fault, block) => {
  expect(() => new HeaderDecoder().decode(Buffer.from(block))).toThrow(fault);
});

test('a small block that stands for a huge list gives no fields, and leaves the table usable', () => {
  const decoder = new HeaderDecoder();
  const remembered = literalBlock([['x', 'y'.repeat(4000)]]).fill(0x40, 0, 1);
  const firstInTable = 0x80 | 62;
  expect(decoder.decode(Buffer.concat([remembered, Buffer.alloc(1000, firstInTable)]))).toBeUndefined();
  expect(decoder.decode(Buffer.of(firstInTable))).toEqual([['x', 'y'.repeat(4000)]]);
});

function readFrames(input, step = input.length) {
  const frames = [];
  const reader = new FrameReader(({ type, payload }) => frames.push([type, payload]));
  for (let at = 0; at < input.length; at += step) reader.read(input.subarray(at, at + step));
  return frames;
}

test('however the bytes are cut, frames come out whole, without their padding, and header blocks are joined', () => {
  const message = fc.record({ first: bytes, second: bytes, body: bytes, padding: fc.nat(9) });
  const padded = (padding, ...parts) => Buffer.concat([Buffer.of(padding), ...parts, Buffer.alloc(padding)]);
  check(
    fc.property(fc.array(message, { maxLength: 4 }), fc.integer({ min: 1, max: 500 }), (messages, step) => {
      const sent = messages.flatMap(({ first, second, body, padding }) => [
        frame(HEADERS, 0x28, 1, padded(padding, Buffer.alloc(5), first)),
        frame(CONTINUATION, 4, 1, second),
        frame(DATA, 8, 1, padded(padding, body)),
        frame(DATA, 0, 1),
      ]);
      expect(readFrames(Buffer.concat(sent), step)).toEqual(
        messages.flatMap(({ first, second, body }) => [
          [HEADERS, Buffer.concat([first, second])],
          [DATA, body],
          [DATA, Buffer.alloc(0)],
        ]),
      );
    }),
  );
});

test('a body that arrives in pieces is handed over at once, and only its last piece ends the stream', () => {
  check(
    fc.property(bytes, bytes, fc.integer({ min: 1, max: 300 }), (first, second, step) => {
      const input = Buffer.concat([frame(DATA, 0, 1, first), frame(DATA, END_STREAM, 1, second)]);
      const pieces = [];
      const reader = new FrameReader((piece) => pieces.push(piece));
      const body = () => Buffer.concat(pieces.map(({ payload }) => payload));
      reader.read(input.subarray(0, 9 + (first.length >> 1)));
      expect(body()).toHaveLength(first.length >> 1);
      for (let at = 9 + (first.length >> 1); at < input.length; at += step) reader.read(input.subarray(at, at + step));
      expect(body()).toEqual(Buffer.concat([first, second]));
      expect(pieces.findIndex(({ flags }) => flags & END_STREAM)).toBe(pieces.length - 1);
      expect(pieces.reduce((sum, { size }) => sum + size, 0)).toBe(first.length + second.length);
    }),
  );
});

test.each([
  ['interrupted', [frame(HEADERS, 0, 1), frame(DATA, 0, 1)]],
  ['interrupted', [frame(HEADERS, 0, 1), frame(CONTINUATION, 4, 3)]],
  ['interrupted', [frame(CONTINUATION, 4, 1)]],
  ['wrong size', [frame(HEADERS, 0xc, 1, Buffer.of(5, 0x88))]],
  ['wrong size', [frame(PING, 0, 0)]],
  ['over 1 MB', [frame(HEADERS, 0, 1), ...Array(70).fill(frame(CONTINUATION, 0, 1, Buffer.alloc(16_000)))]],
  ['not HTTP/2', [Buffer.from('HTTP/1.1 400 Bad Request')]],
])('frames are refused for "%s"', (fault, frames) => {
  expect(() => readFrames(Buffer.concat(frames))).toThrow(fault);
});

test('random bytes are read or refused, and never cause another error', () => {
  const frames = fc.array(fc.tuple(fc.nat(10), fc.nat(255), fc.nat(3), bytes));
  const faultOf = (read) => {
    try {
      read();
    } catch (error) {
      return error instanceof Http2Error ? undefined : error;
    }
  };
  check(
    fc.property(bytes, frames, (block, parts) => {
      expect(faultOf(() => new HeaderDecoder().decode(block))).toBeUndefined();
      expect(faultOf(() => readFrames(Buffer.concat(parts.map((part) => frame(...part))), 7))).toBeUndefined();
    }),
  );
});
