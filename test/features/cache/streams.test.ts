import { once } from 'node:events';
import { expect, test } from 'vitest';
import { WebSocket, WebSocketServer } from 'ws';
import { connectH2, connectThrough } from '../../rig/client.ts';
import { DATA, END_STREAM, frame, frameClient, frameOrigin, OK } from '../../rig/http2-frames.ts';
import { until } from '../../rig/until.ts';
import { filesIn, startCache } from './rig.ts';

test('an event stream flows live while it is recorded, and replays its whole events without ending', async () => {
  const rig = await startCache({}, (_request, response) => {
    response.writeHead(200, { 'content-type': 'text/event-stream' }).write('data: 1\n\ndata: 2\n\ndata: hal');
  });
  async function listen(last) {
    const { session, fetch } = await connectH2(rig, rig.origin.url);
    const stream = session.request({ ':path': '/events' }).setEncoding('utf8');
    let text = '';
    stream.on('data', (chunk) => {
      text += chunk;
    });
    await until(() => text.endsWith(last));
    // An answer on the same connection shows that no end is on its way.
    if (rig.engine.settings.cache.mode === 'replay') await fetch('/other');
    const isOpen = !stream.readableEnded;
    stream.on('error', () => {}).close(8);
    return { text, isOpen };
  }
  await listen('hal');
  await until(() => rig.cache.status().saved === 1);
  await rig.set({ mode: 'replay' });
  expect(await listen('2\n\n')).toEqual({ text: 'data: 1\n\ndata: 2\n\n', isOpen: true });
  expect(rig.seen).toHaveLength(1);
});

test('an event stream that ended replays to its end', async () => {
  const rig = await startCache({}, (_request, response) => {
    response
      .writeHead(200, { 'content-type': 'text/event-stream' })
      .write('data: a\n\n', () => response.end('data: [DONE]\n\n'));
  });
  await rig.text('/chat');
  await rig.origin.close();
  expect(await rig.text('/chat')).toBe('data: a\n\ndata: [DONE]\n\n');
});

test('an HTTP/2 body that goes on past its stated length is recorded whole', async () => {
  const rig = await startCache();
  const origin = await frameOrigin((peer, id) =>
    peer.write(peer.headFrames(id, [OK, ['content-length', '2']], 0), frame(DATA, 0, id, 'bo')),
  );
  const { client, request } = await frameClient(rig, origin);
  client.send(1, request());
  await until(() => client.body(1));
  origin.peers[0].write(frame(DATA, END_STREAM, 1, 'dy'));
  await until(() => rig.cache.status().saved === 1);
  client.send(3, request());
  expect([await client.ending(3), client.body(1), client.body(3), origin.heads.length]).toEqual([
    'end',
    'body',
    'body',
    1,
  ]);
});

test('a WebSocket conversation replays by what the client says, and keeps no credential', async () => {
  const rig = await startCache({}, undefined, { protocol: 'https' });
  new WebSocketServer({ server: rig.origin.server, perMessageDeflate: true }).on('connection', (socket) => {
    socket.send('welcome');
    socket.on('message', (data) => {
      const { ask, token } = JSON.parse(data);
      if (ask === 'bye') socket.close(4001, 'later');
      else socket.send(ask === 'bytes' ? Buffer.from([0, 255]) : `${ask} for ${token}`);
    });
  });
  async function talk(messages) {
    const url = `${rig.origin.url.replace('https', 'wss')}/chat`;
    const link = await connectThrough(rig, url);
    const socket = new WebSocket(url, ['chat.v2'], { createConnection: () => link });
    const next = async () => {
      const [data, isBinary] = await once(socket, 'message');
      return data.toString(isBinary ? 'hex' : 'utf8');
    };
    const heard = [await next(), socket.protocol];
    for (const message of messages) {
      socket.send(JSON.stringify(message));
      heard.push(await next());
    }
    socket.send('{"ask":"bye"}');
    return [...heard, (await once(socket, 'close')).join(' ')];
  }
  const token = 'tok-91f3a7c2e5d8b604';
  const start = ['welcome', 'chat.v2'];
  expect(await talk([{ ask: 'news', token }, { ask: 'bytes' }])).toEqual([
    ...start,
    `news for ${token}`,
    '00ff',
    '4001 later',
  ]);
  await rig.set({ mode: 'replay' });
  await rig.origin.close();
  expect(await talk([{ ask: 'bytes' }, { token, ask: 'news' }])).toEqual([
    ...start,
    '00ff',
    `news for ${token}`,
    '4001 later',
  ]);
  expect(await talk([{ ask: 'news', token, id: 5 }])).toEqual([...start, `news for ${token}`, '4001 later']);
  expect(JSON.stringify(await rig.files())).not.toContain(token);
});

test('an event stream that is open when the proxy stops is kept', async () => {
  const rig = await startCache({}, (_request, response) => {
    response.writeHead(200, { 'content-type': 'text/event-stream' }).write('data: 1\n\n');
  });
  const { session } = await connectH2(rig, rig.origin.url);
  await once(
    session.request({ ':path': '/events' }).on('error', () => {}),
    'data',
  );
  await rig.engine.close();
  expect(Object.values(filesIn(rig.folder))).toContain('data: 1\n\n');
});

test('WebSocket replies repeat the live value of an ignored id, in whatever order the client asks', async () => {
  const rig = await startCache({ ignoreFields: ['json:id'] }, undefined, { protocol: 'http' });
  new WebSocketServer({ server: rig.origin.server }).on('connection', (socket) => {
    const asked = [];
    socket.on('message', (data) => {
      if (asked.push(JSON.parse(data)) < 2) return;
      for (const { id, topic } of asked) socket.send(`{"id": ${JSON.stringify(id)}, "data":{"id":1,"of":"${topic}"}}`);
    });
  });
  async function talk(messages) {
    const url = rig.origin.url.replace('http', 'ws');
    const link = await connectThrough(rig, url);
    const socket = new WebSocket(url, { createConnection: () => link });
    const heard = [];
    socket.on('open', () => messages.map((message) => socket.send(JSON.stringify(message))));
    socket.on('message', (data) => heard.push(String(data)) === 2 && socket.close());
    await once(socket, 'close');
    return heard;
  }
  await talk([
    { id: 1, topic: 'news' },
    { id: 2, topic: 'sport' },
  ]);
  await rig.set({ mode: 'replay' });
  expect(
    await talk([
      { id: 1, topic: 'sport' },
      { id: 'a"b', topic: 'news' },
    ]),
  ).toEqual(['{"id": 1, "data":{"id":1,"of":"sport"}}', '{"id": "a\\"b", "data":{"id":1,"of":"news"}}']);
});
