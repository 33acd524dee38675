import { once } from 'node:events';
import zlib from 'node:zlib';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { encodeFrame, FrameReader, MessageAssembler } from '../../native-host/proxy/websocket/frames.ts';
import { noiseOf } from '../rig/noise.ts';
import { until } from '../rig/until.ts';
import { connect, echoOrigin } from '../rig/websocket.ts';
import { closedPort, literalClient, literalOrigin, onEachNode, startLibraryProxy } from './rig.ts';

const UPGRADE = 'Connection: Upgrade\r\nUpgrade: websocket\r\nSec-WebSocket-Protocol: a, b\r\n';
const SWITCHED = 'HTTP/1.1 101 Go\r\nUpgrade: websocket\r\nConnection: Upgrade\r\nSec-WebSocket-Protocol: b\r\n\r\n';

onEachNode((proxy) => {
  test('frames pass unchanged, also invalid ones and those sent with the handshake', async () => {
    const origin = await literalOrigin(`${SWITCHED}\x81\x02hi`);
    const client = await literalClient(proxy, origin);
    const frames = '\x01\x81mask\x0c\x89\x80mask\x80\x80mask\xf7\x03odd';
    expect(await client.ask('GET /', UPGRADE, frames).has('hi')).toBe(`${SWITCHED}\x81\x02hi`);
    expect(await origin.peers[0].has('odd')).toBe(client.head('GET /', UPGRADE) + frames);
    origin.peers[0].socket.end('\x88\x00', 'latin1');
    expect(await client.all()).toMatch(/hi\x88.$/s);
  });

  test('a refused upgrade is an ordinary response', async () => {
    const refusal = 'HTTP/1.1 403 No\r\nContent-Length: 4\r\n\r\nnope';
    const client = await literalClient(proxy, await literalOrigin(refusal));
    await client.ask('GET /', UPGRADE).has('nope');
    expect(await client.ask().has(refusal + refusal)).toBe(refusal + refusal);
  });

  test('an upgrade to another protocol is relayed', async () => {
    const origin = await literalOrigin('HTTP/1.1 101 Go\r\nUpgrade: tcp\r\n\r\n');
    const client = await literalClient(proxy, origin);
    await client.ask('POST /attach', 'Connection: Upgrade\r\nUpgrade: tcp\r\n').has('101');
    client.say('raw bytes');
    expect(await origin.peers[0].has('raw')).toMatch(/\r\n\r\nraw bytes$/);
  });
});

test.each(['http', 'https'])('over %s, the copy is unmasked, reassembled and inflated', async (protocol) => {
  const copies = { send: [], receive: [] };
  const webSocketMessage = (_session, { direction, opcode, data }) =>
    copies[direction].push([opcode, data.toString('latin1')]);
  const proxy = await startLibraryProxy({ hooks: { webSocketMessage } });
  const { client, heard } = await connect(proxy, (await echoOrigin(protocol)).url);
  const binary = noiseOf(100_000);
  client.send('the same words, ', { fin: false });
  client.send('in fragments');
  client.send('the same words, again');
  client.send(binary);
  await until(() => heard.length === 3);
  client.close(1000);
  expect(await proxy.done()).toMatchObject({ kind: 'websocket', state: 'done' });
  const expected = [
    [1, 'the same words, in fragments'],
    [1, 'the same words, again'],
    [2, binary.toString('latin1')],
    [8, '\x03\xe8'],
  ];
  expect(copies).toEqual({ send: expected, receive: expected });
});

test('a hook changes and drops compressed messages, and later ones still decode', async () => {
  async function beforeWebSocketMessage(_session, message) {
    const text = String(message.data);
    if (text.endsWith('drop')) message.drop = true;
    if (text.endsWith('edit')) message.data = Buffer.from(`${message.direction}: edit`);
  }
  const proxy = await startLibraryProxy({ hooks: { beforeWebSocketMessage } });
  const { client, heard } = await connect(proxy, (await echoOrigin()).url);
  for (const word of ['one', 'drop', 'edit', 'two']) client.send(`shared beginning ${word}`);
  await until(() => heard.length === 3);
  expect(heard).toEqual(['shared beginning one', 'receive: edit', 'shared beginning two']);
});

test('a message hook that throws ends its own WebSocket', async () => {
  const proxy = await startLibraryProxy({ hooks: { beforeWebSocketMessage: () => Promise.reject(new Error('oops')) } });
  const { client } = await connect(proxy, (await echoOrigin()).url);
  client.send('x');
  await once(client, 'close');
  expect((await proxy.done()).error).toMatchObject({ cause: 'hook', message: expect.stringMatching(/oops/) });
});

test('a hook plays the server', async () => {
  const beforeRequest = (session) =>
    session.acceptWebSocket(async (peer) => {
      for await (const { data } of peer.messages) {
        peer.send(`got ${data}`);
        peer.close(4000);
      }
    });
  const proxy = await startLibraryProxy({ hooks: { beforeRequest } });
  const { client, heard } = await connect(proxy, `https://localhost:${await closedPort()}`);
  client.ping();
  await once(client, 'pong');
  client.send('this');
  expect([(await once(client, 'close'))[0], heard]).toEqual([4000, ['got this']]);
  expect((await proxy.done()).state).toBe('done');
});

test('messages come out the same however the bytes are split', () => {
  const payload = fc.oneof(fc.uint8Array({ maxLength: 200 }), fc.constant(new Uint8Array(70_000).fill(7)));
  fc.assert(
    fc.property(
      fc.array(fc.tuple(payload, fc.boolean()), { maxLength: 4 }),
      fc.array(fc.integer({ min: 1, max: 20 })),
      (sent, cuts) => {
        let bytes = Buffer.concat(sent.map(([data, masked]) => encodeFrame(2, data, masked)));
        const [frames, assembler, read] = [new FrameReader(), new MessageAssembler('send'), []];
        for (const size of [...cuts, bytes.length]) {
          for (const part of frames.read(bytes.subarray(0, size))) read.push(assembler.add(part)?.data.toString('hex'));
          bytes = bytes.subarray(size);
        }
        expect(read.filter((data) => data !== undefined)).toEqual(
          sent.map(([data]) => Buffer.from(data).toString('hex')),
        );
      },
    ),
  );
});

test('other work gets a turn between messages that inflate to megabytes, and all of them pass', async () => {
  const packed = zlib.deflateRawSync(Buffer.alloc(2 ** 21), { finishFlush: zlib.constants.Z_SYNC_FLUSH });
  const frame = encodeFrame(2, packed.subarray(0, -4), false);
  frame[0] |= 0x40;
  const sent = SWITCHED + frame.toString('latin1').repeat(3);
  const events = [];
  function webSocketMessage(_, { data }) {
    events.push(data.length);
    setImmediate(() => events.push('turn'));
  }
  const proxy = await startLibraryProxy({ hooks: { webSocketMessage } });
  const client = await literalClient(proxy, await literalOrigin(sent));
  expect(await client.ask('GET /', UPGRADE).has(sent)).toBe(sent);
  await expect
    .poll(() => events)
    .toEqual(
      Array(3)
        .fill([2 ** 21, 'turn'])
        .flat(),
    );
});
