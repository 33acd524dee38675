import type { Socket } from 'node:net';
import { PassThrough } from 'node:stream';
import type { SessionRun } from '../exchange/session-run.ts';
import { hookError } from '../failure.ts';
import { closeAfterFlush } from '../relay.ts';
import { type AnsweredSession, now, type WebSocketPeer } from '../session/session.ts';
import { encodeFrame, FrameReader, isControl } from './frames.ts';
import { observe } from './lane.ts';
import { MessageAssembler } from './messages.ts';

const [TEXT, BINARY, CLOSE, PING, PONG] = [1, 2, 8, 9, 10];
/** A server that never reads the client's messages keeps only this many. */
const MAX_UNREAD = 10_000;

/** Lets a hook play the server on a client's WebSocket. Pings and the closing handshake are taken care of. */
export function serveWebSocket(run: SessionRun, client: Socket, serve: (peer: WebSocketPeer) => unknown): void {
  const { request, response } = run.session as AnsweredSession;
  const frames = new FrameReader();
  const assembler = new MessageAssembler('send');
  const messages = new PassThrough({ objectMode: true }).on('error', () => {});
  let hasClosed = false;

  function send(content: string | Uint8Array, opcode = typeof content === 'string' ? TEXT : BINARY): void {
    if (hasClosed || !client.writable) return;
    hasClosed = opcode === CLOSE;
    const data = Buffer.from(content);
    const frame = encodeFrame(opcode, data, false);
    response.size += frame.length;
    client.write(frame);
    observe(run, { direction: 'receive', opcode, time: now(), data });
  }

  function close(code = 1000, reason = ''): void {
    send(Buffer.concat([Buffer.from([code >> 8, code & 0xff]), Buffer.from(reason).subarray(0, 123)]), CLOSE);
  }

  client.on('data', (chunk: Buffer) => {
    request.size += chunk.length;
    for (const part of frames.read(chunk)) {
      const message = assembler.add(part);
      if (!message) continue;
      observe(run, message);
      if (message.opcode === PING) send(message.data, PONG);
      else if (message.opcode === CLOSE) {
        send(message.data, CLOSE);
        closeAfterFlush(client);
      } else if (!isControl(message.opcode) && messages.writableLength < MAX_UNREAD) messages.write(message);
    }
  });
  client.on('end', () => closeAfterFlush(client)).resume();
  client.on('close', () => {
    messages.end();
    run.finish();
  });
  new Promise((resolve) => resolve(serve({ send, close, messages }))).catch((error) =>
    run.abort(hookError('acceptWebSocket', error).failure),
  );
}
