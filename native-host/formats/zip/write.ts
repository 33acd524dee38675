import { pipeline } from 'node:stream/promises';
import zlib from 'node:zlib';
import type { Chunks } from '../../bodies/content-coding.ts';
import type { ByteFile } from '../io/byte-file.ts';

const SMALL_BYTES = 2 ** 20;
/** The fastest level. It also keeps the ratio under the one at which the reader takes an archive for a bomb. */
const DEFLATE = { level: 1 };
const [MAX_16, MAX_32] = [0xffff, 0xffffffff];
/** 1 January 1980, the first day that ZIP knows. The sessions carry their own times. */
const DOS_DATE = 0x21;

type Field = [bytes: 2 | 4 | 8, value: number];

function pack(...fields: Field[]): Buffer {
  const packed = Buffer.alloc(fields.reduce((size, [bytes]) => size + bytes, 0));
  let at = 0;
  for (const [bytes, value] of fields) {
    packed.writeUIntLE(value, at, Math.min(bytes, 6));
    at += bytes;
  }
  return packed;
}

/**
 * Writes a ZIP archive, with ZIP64 records where it needs them (APPNOTE 4.3). The ZIP libraries either lack ZIP64
 * or take time by the square of the number of members, and a capture has three members for each session.
 */
export class ZipWriter {
  readonly #out: ByteFile;
  /** As Latin-1, which takes far less memory than a Buffer each. */
  readonly #directory: string[] = [];

  constructor(out: ByteFile) {
    this.#out = out;
  }

  /** `name` is ASCII. */
  async add(name: string, chunks: Chunks): Promise<void> {
    const out = this.#out;
    const offset = out.size;
    const source = (async function* () {
      yield* chunks;
    })();
    let [crc, size, packedSize] = [0, 0, 0];
    const count = (chunk: Uint8Array) => {
      if (chunk.length) crc = zlib.crc32(chunk, crc);
      size += chunk.length;
      return chunk;
    };
    const shared = (): Field[] => [
      [2, 20],
      [2, 0],
      [2, 8],
      [2, 0],
      [2, DOS_DATE],
      [4, crc],
      [4, packedSize],
      [4, size],
      [2, name.length],
    ];
    const header = () => Buffer.concat([pack([4, 0x04034b50], ...shared(), [2, 0]), Buffer.from(name)]);

    const start: Uint8Array[] = [];
    for (let next = await source.next(); !next.done; next = await source.next()) {
      start.push(count(next.value));
      if (size > SMALL_BYTES) break;
    }
    if (size <= SMALL_BYTES) {
      const packed = zlib.deflateRawSync(Buffer.concat(start), DEFLATE);
      packedSize = packed.length;
      out.write(header());
      out.write(packed);
    } else {
      out.write(header());
      async function* whole() {
        yield* start;
        for await (const chunk of source) yield count(chunk);
      }
      await pipeline(whole, zlib.createDeflateRaw(DEFLATE), async (packed: AsyncIterable<Buffer>) => {
        for await (const chunk of packed) out.write(chunk);
      });
      packedSize = out.size - offset - header().length;
      if (Math.max(size, packedSize) >= MAX_32)
        throw new RangeError('A SAZ file cannot hold a message of 4 GB or more.');
      out.overwrite(offset, header());
    }
    const extra = offset >= MAX_32 ? pack([2, 1], [2, 8], [8, offset]) : Buffer.alloc(0);
    const place: Field[] = [
      [2, extra.length],
      [2, 0],
      [2, 0],
      [2, 0],
      [4, 0],
      [4, Math.min(offset, MAX_32)],
    ];
    const entry = pack([4, 0x02014b50], [2, 45], ...shared(), ...place);
    this.#directory.push(Buffer.concat([entry, Buffer.from(name), extra]).toString('latin1'));
  }

  finish(): void {
    const out = this.#out;
    const start = out.size;
    for (const entry of this.#directory) out.write(Buffer.from(entry, 'latin1'));
    const [count, end] = [this.#directory.length, out.size];
    if (count >= MAX_16 || end >= MAX_32) {
      out.write(
        pack([4, 0x06064b50], [8, 44], [2, 45], [2, 45], [8, 0], [8, count], [8, count], [8, end - start], [8, start]),
      );
      out.write(pack([4, 0x07064b50], [4, 0], [8, end], [4, 1]));
    }
    const listed: Field = [2, Math.min(count, MAX_16)];
    out.write(pack([4, 0x06054b50], [4, 0], listed, listed, [4, end - start], [4, Math.min(start, MAX_32)], [2, 0]));
  }
}
