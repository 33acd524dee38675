import { PassThrough } from 'node:stream';
import zlib from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { decodeBytes, decodeChunks } from '../../native-host/bodies/content-coding.ts';
import { noiseOf } from '../rig/noise.ts';

const codings = [
  ['gzip', zlib.gzipSync],
  ['deflate', zlib.deflateSync],
  ['deflate', zlib.deflateRawSync],
  ['br', (bytes) => zlib.brotliCompressSync(bytes, { params: { [zlib.constants.BROTLI_PARAM_QUALITY]: 1 } })],
  ['zstd', zlib.zstdCompressSync],
];

test('stacked codings come off, however the bytes are split', async () => {
  const stack = fc.array(fc.constantFrom(...codings), { maxLength: 3 });
  await fc.assert(
    fc.asyncProperty(fc.uint8Array({ minLength: 1 }), stack, fc.nat(30), async (plain, applied, cut) => {
      const bytes = applied.reduce((data, [, encode]) => encode(data), Buffer.from(plain));
      const result = await decodeBytes(
        [bytes.subarray(0, cut), bytes.subarray(cut)],
        applied.map(([name]) => name),
      );
      expect(result).toEqual({ data: Buffer.from(plain) });
    }),
  );
});

describe.each(codings)('%s', (name, encode) => {
  test('a cut-off body gives its start, and says so', async () => {
    const plain = Buffer.from(noiseOf(400_000).toString('hex'));
    const packed = encode(plain);
    const { data, problem } = await decodeBytes([packed.subarray(0, packed.length * 0.75)], [name]);
    expect(problem.code).toBe('damaged-body');
    expect(data.length).toBeGreaterThan(plain.length / 2);
    expect(data.equals(plain.subarray(0, data.length))).toBe(true);
    expect((await decodeBytes([packed.subarray(0, 12)], [name])).problem.code).toBe('damaged-body');
  });

  test('a bomb stops at the limit', async () => {
    const { data, problem } = await decodeBytes([encode(Buffer.alloc(2 ** 24))], [name], 2 ** 20);
    expect([data.length, problem.code]).toEqual([2 ** 20, 'decoded-too-large']);
  });

  test('no body is no damage', async () => {
    expect(await decodeBytes([], [name])).toEqual({ data: Buffer.alloc(0) });
  });
});

test('a live stream is decoded as it comes', async () => {
  const packer = zlib.createGzip({ flush: zlib.constants.Z_SYNC_FLUSH });
  const decoded = decodeChunks(packer.pipe(new PassThrough()), ['gzip']);
  for (const word of ['one', 'two']) {
    packer.write(word);
    expect(String((await decoded.next()).value)).toBe(word);
  }
  packer.end();
  expect((await decoded.next()).done).toBe(true);
});

test('an unknown coding is named', async () => {
  expect((await decodeBytes([Buffer.from('x')], ['constructor'])).problem.message).toContain('"constructor"');
});
