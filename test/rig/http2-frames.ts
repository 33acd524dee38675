// Peers that write HTTP/2 frames themselves. They compress headers with hpack.js, so they share no code with Tapline.
import tls from 'node:tls';
import hpack from 'hpack.js';
import { onTestFinished } from 'vitest';
import { connectThrough } from './client.ts';
import { serve } from './origins.ts';
import { pki } from './pki.ts';
import { until } from './until.ts';

export const [DATA, HEADERS, RST_STREAM, SETTINGS, PING, GOAWAY, WINDOW_UPDATE, CONTINUATION] = [
  0, 1, 3, 4, 6, 7, 8, 9,
];
export const [END_STREAM, END_HEADERS, HAS_PRIORITY] = [1, 4, 0x20];
export const OK = [':status', '200'];
const PREFACE = 'PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n';

export function frame(type, flags, streamId, payload = Buffer.alloc(0)) {
  const head = Buffer.of(0, 0, 0, type, flags, 0, 0, 0, 0);
  head.writeUIntBE(payload.length, 0, 3);
  head.writeUInt32BE(streamId, 5);
  return Buffer.concat([head, Buffer.from(payload)]);
}

/** A frame whose payload is a list of 32-bit numbers. */
export const numbersFrame = (type, streamId, ...numbers) =>
  frame(type, 0, streamId, Buffer.from(Uint32Array.from(numbers).buffer).swap32());

export const settingFrame = (id, value) =>
  frame(SETTINGS, 0, 0, Buffer.concat([Buffer.of(0, id), numbersFrame(0, 0, value).subarray(9)]));

/** A header block that leaves the table alone, and keeps names as they are spelt. */
export function literalBlock(fields) {
  const encoder = hpack.encoder.create();
  for (const field of fields) {
    encoder.encodeBits(0, 8);
    for (const text of field) encoder.encodeStr(Buffer.from(text, 'latin1'), false);
  }
  return Buffer.concat(encoder.render());
}

export function decompress(decompressor, block) {
  decompressor.write(block);
  decompressor.execute();
  const fields = [];
  for (let field = decompressor.read(); field; field = decompressor.read()) fields.push([field.name, field.value]);
  return fields;
}

/**
 * One end of an HTTP/2 connection. `frames` has each frame that arrived, `heads` each list of fields, and `faults` each
 * reset or GOAWAY. It never widens a window by itself.
 */
function framePeer(socket, role, onHead = (_streamId, _fields) => {}) {
  const compressor = hpack.compressor.create({ table: { maxSize: 4096 } });
  const decompressor = hpack.decompressor.create({ table: { maxSize: 4096 } });
  const framesOf = (streamId) => peer.frames.filter((each) => each.streamId === streamId);
  const peer = {
    socket,
    frames: [],
    heads: [],
    faults: [],
    write: (...frames) => socket.write(Buffer.concat(frames)),
    headFrames(streamId, fields, flags = END_STREAM) {
      compressor.write(fields.map(([name, value]) => ({ name, value })));
      const block = compressor.read();
      const count = Math.ceil(block.length / 16_000);
      const frames = Array.from({ length: count }, (_, index) => {
        const allFlags = (index ? 0 : flags) | (index === count - 1 ? END_HEADERS : 0);
        const part = block.subarray(index * 16_000, (index + 1) * 16_000);
        return frame(index ? CONTINUATION : HEADERS, allFlags, streamId, part);
      });
      return Buffer.concat(frames);
    },
    send: (streamId, fields, flags?) => peer.write(peer.headFrames(streamId, fields, flags)),
    head: (index) => until(() => peer.heads[index], `head ${index}`),
    /** The body that a stream has received so far. */
    body: (streamId) =>
      framesOf(streamId).reduce((text, { type, payload }) => text + (type === DATA ? payload : ''), ''),
    /** Waits for a stream's end. Gives `end`, or the code of its reset. */
    ending: (streamId) =>
      until(() => {
        const isLast = ({ type, flags }) => type === RST_STREAM || (type <= HEADERS && flags & END_STREAM);
        const last = framesOf(streamId).find(isLast);
        return last && (last.type === RST_STREAM ? `reset ${last.payload.readUInt32BE(0)}` : 'end');
      }, `the end of stream ${streamId}`),
    /** Resolves once the other end has read all that was written so far, and its answers have arrived. */
    async roundTrip() {
      const answers = () => peer.frames.filter(({ type }) => type === PING).length;
      const before = answers();
      peer.write(frame(PING, 0, 0, Buffer.alloc(8)));
      await until(() => answers() > before, 'the answer to a ping');
    },
  };
  let bytes = Buffer.alloc(0);
  let block = Buffer.alloc(0);
  let at = role === 'server' ? PREFACE.length : 0;
  socket
    .on('error', () => {})
    .on('data', (chunk) => {
      bytes = Buffer.concat([bytes, chunk]);
      while (bytes.length >= at + 9 && bytes.length >= at + 9 + bytes.readUIntBE(at, 3)) {
        const [type, flags, streamId] = [bytes[at + 3], bytes[at + 4], bytes.readUInt32BE(at + 5)];
        const payload = bytes.subarray(at + 9, at + 9 + bytes.readUIntBE(at, 3));
        [bytes, at] = [bytes.subarray(at + 9 + payload.length), 0];
        peer.frames.push({ type, flags, streamId, payload });
        if (type === SETTINGS && !flags) socket.write(frame(SETTINGS, 1, 0));
        if (type === RST_STREAM || type === GOAWAY) {
          peer.faults.push({ type, streamId, code: payload.readUInt32BE(type === GOAWAY ? 4 : 0) });
        }
        if (type !== HEADERS && type !== CONTINUATION) continue;
        block = Buffer.concat([block, payload.subarray(flags & HAS_PRIORITY ? 5 : 0)]);
        if (!(flags & END_HEADERS)) continue;
        peer.heads.push(decompress(decompressor, block));
        block = Buffer.alloc(0);
        onHead(streamId, peer.heads.at(-1));
      }
    });
  peer.write(Buffer.from(role === 'client' ? PREFACE : ''), frame(SETTINGS, 0, 0));
  return peer;
}

/** An origin with HTTP/2 and nothing else. `answer(peer, streamId, path)` is called for each list of fields. */
export async function frameOrigin(answer, where = {}) {
  const heads = [];
  const peers = [];
  const { key, cert } = pki().trusted;
  const server = tls.createServer({ key, cert, ALPNProtocols: ['h2'] }, (socket) => {
    const peer = framePeer(socket, 'server', (streamId, fields) => {
      heads.push(fields);
      answer(peer, streamId, new Map(fields).get(':path'));
    });
    peers.push(peer);
  });
  const handle = await serve(server, where);
  return Object.assign(handle, { heads, peers, url: `https://localhost:${handle.port}` });
}

/** A client with a tunnel to `origin`. `request` gives the fields that every request starts with. */
export async function frameClient(proxy, origin) {
  const socket = await connectThrough(proxy, origin.url, { ALPNProtocols: ['h2'] });
  onTestFinished(() => void socket.destroy());
  const request = (path = '/', method = 'GET') => [
    [':method', method],
    [':scheme', 'https'],
    [':authority', `localhost:${origin.port}`],
    [':path', path],
  ];
  return { origin, request, client: framePeer(socket, 'client') };
}
