import { X509Certificate } from 'node:crypto';
import { once } from 'node:events';
import fs from 'node:fs';
import path from 'node:path';
import { DatabaseSync } from 'node:sqlite';
import zlib from 'node:zlib';
import { expect, test } from 'vitest';
import WebSocket, { WebSocketServer } from 'ws';
import { listCaptures } from '../../native-host/capture/captures.ts';
import { closedPort } from '../proxy/rig.ts';
import { connectThrough, fetchThrough } from '../rig/client.ts';
import { startTestEngine } from '../rig/engine.ts';
import { noiseOf } from '../rig/noise.ts';
import { readAll, startOrigin } from '../rig/origins.ts';
import { pki } from '../rig/pki.ts';
import { isOpenToOthers } from '../rig/systems.ts';
import { until } from '../rig/until.ts';
import { filesUnder, panelOf } from './panel.ts';

async function start(options = {}) {
  const proxy = await startTestEngine(options);
  const panel = panelOf(proxy.engine);
  const settled = (count) =>
    until(async () => {
      const rows = await panel.rows({ filter: '-is:running' });
      return rows.length === count && rows;
    });
  return { proxy, settled, recorder: proxy.engine.recorder, ...panel };
}

const echo = async (request, response) => response.end(await readAll(request));

test('stores raw headers, bodies as sent, timings, the server and its certificates', async () => {
  const gzipped = zlib.gzipSync('héllo');
  const origin = await startOrigin(
    (_, response) =>
      response.writeHead(201, 'Made', ['X-Two', 'a', 'x-two', '\xe9', 'Content-Encoding', 'gzip']).end(gzipped),
    { protocol: 'https' },
  );
  const { proxy, settled, call, body, recorder } = await start();
  const sent = Buffer.from([0, 255, 0, 39]);
  for (let i = 0; i < 3; i++) {
    await fetchThrough(proxy, `${origin.url}/a?b='`, { method: 'PUT', headers: { 'X-MiXed': 'yes' }, body: sent });
  }
  const [{ id }] = await settled(3);

  const record = await call('sessions.get', { id });
  expect(record).toMatchObject({
    state: 'done',
    request: { method: 'PUT', url: `${origin.url}/a?b='`, headers: expect.arrayContaining([['X-MiXed', 'yes']]) },
    response: { status: 201, statusText: 'Made' },
    responseBody: { size: gzipped.length },
    server: { address: '127.0.0.1', port: origin.port, tls: { version: 'TLSv1.3' } },
  });
  expect(record.response.headers.slice(0, 2).flat()).toEqual(['X-Two', 'a', 'x-two', '\xe9']);
  expect(record.timings.tls).toBeGreaterThan(0);
  expect(record.server.tls.chain[0]).toBe(new X509Certificate(pki().trusted.cert).raw.toString('base64'));
  expect((await body(id, { side: 'request' })).bytes).toEqual(sent);
  expect((await body(id, { raw: true })).bytes).toEqual(gzipped);
  expect((await body(id)).text).toBe('héllo');

  // This must be the recorder's own SQLite. A second one in this process would not see its locks, and would reset the log.
  const database = new DatabaseSync(recorder.path, { timeout: 30_000 });
  const one = (sql) => Object.values(database.prepare(sql).get())[0];
  expect(['PRAGMA user_version', 'PRAGMA journal_mode', 'SELECT count(*) FROM chains'].map(one)).toEqual([1, 'wal', 1]);
  database.close();
});

test('bodies of every size come back byte for byte, and only their owner can read them', async () => {
  const origin = await startOrigin(echo);
  const { proxy, settled, recorder } = await start();
  const bodies = [0, 1, 65_536, 65_537, 12_000_000].map((size) => noiseOf(size));
  for (const body of bodies) await fetchThrough(proxy, origin.url, { method: 'POST', body, h2: true });
  for (const [index, { id }] of (await settled(bodies.length)).entries()) {
    for (const side of ['request', 'response']) {
      const stored = await recorder.read(undefined, (capture) => readAll(capture.session(id).body(side)));
      expect(stored.equals(bodies[index]), `${side} of ${bodies[index].length} bytes`).toBe(true);
    }
  }
  const files = filesUnder(path.join(proxy.home, 'captures'));
  expect(files.filter((file) => /\.(request|response)$/.test(file))).toHaveLength(4);
  expect(files.flatMap((file) => [file, path.dirname(file)]).filter(isOpenToOthers)).toEqual([]);
});

test('a body past the limit passes whole and is stored cut, and the limit can be changed', async () => {
  const origin = await startOrigin((_, response) => response.end(big));
  const big = noiseOf(600_000);
  const { proxy, settled, body, call } = await start();
  await proxy.engine.updateSettings({ recording: { maxBodyMb: 0.25 } });
  expect((await fetchThrough(proxy, origin.url)).body.equals(big)).toBe(true);
  const [{ id, size, cut }] = await settled(1);
  expect({ size, cut }).toEqual({ size: 600_000, cut: true });
  const stored = await body(id);
  expect(stored.cut).toBe(true);
  expect(stored.bytes.equals(big.subarray(0, 262_144))).toBe(true);
  expect(await call('sessions.ids', { filter: 'is:cut' })).toEqual([id]);
});

test.each(['identity', 'gzip', 'br'])(
  'a session shows as it starts, and its %s stream can be read live',
  async (coding) => {
    let answer;
    const origin = await startOrigin((_, response) => {
      answer = response;
    });
    const { proxy, rows, body, settled, call } = await start();
    let reports = 0;
    call('sessions.watch', {}, { progress: () => reports++ });
    const fetching = fetchThrough(proxy, origin.url);
    await until(() => answer && reports > 1);
    const [{ id, ...waiting }] = await rows({ filter: 'is:running' });
    expect(waiting).toMatchObject({ state: 'running', status: 0 });

    answer.writeHead(200, { 'content-type': 'text/event-stream', 'content-encoding': coding });
    const encoder = { gzip: zlib.createGzip, br: zlib.createBrotliCompress }[coding]?.();
    encoder?.pipe(answer);
    let sent = '';
    // The second event moves the body from the database to a file.
    for (const data of ['one', noiseOf(100_000).toString('hex'), 'three']) {
      sent += `data: ${data}\n\n`;
      (encoder ?? answer).write(`data: ${data}\n\n`);
      encoder?.flush();
      await until(async () => (await body(id)).text === sent);
      expect(await body(id, { length: 0 })).toEqual(expect.not.objectContaining({ problem: expect.anything() }));
    }
    expect(await rows()).toMatchObject([{ state: 'running', status: 200, type: 'eventsource' }]);
    (encoder ?? answer).end();
    await fetching;
    await settled(1);
    expect(await body(id)).toMatchObject({ running: false, text: sent });
  },
);

test('WebSocket messages are stored as they pass, and can be paged, filtered and searched', async () => {
  const origin = await startOrigin(() => {}, { protocol: 'https' });
  new WebSocketServer({ server: origin.server, perMessageDeflate: true }).on('connection', (peer) =>
    peer.on('message', (data, binary) => peer.send(data, { binary })),
  );
  const { proxy, call, rows, recorder } = await start();
  const socket = await connectThrough(proxy, origin.url);
  const client = new WebSocket(origin.url, { createConnection: () => socket });
  await once(client, 'open');
  const long = noiseOf(50_000);
  for (const data of ['find the needle', long, '']) {
    client.send(data);
    await once(client, 'message');
  }
  const [{ id, state }] = await rows({ filter: 'response-body:needle' });
  expect(state).toBe('running');
  await until(async () => (await call('sessions.messages', { id })).total === 6);
  const { messages } = await call('sessions.messages', { id, offset: 1, limit: 2, preview: 4 });
  expect(messages).toMatchObject([
    { index: 1, direction: 'receive', opcode: 1, size: 15, data: btoa('find') },
    { index: 2, direction: 'send', opcode: 2, size: 50_000 },
  ]);
  expect((await call('sessions.message', { id, index: 3, offset: 49_000 })).data).toBe(long.toString('base64', 49_000));
  const all = await recorder.read(undefined, (capture) => [...capture.session(id).messages()]);
  expect(all.map(({ data }) => data.length)).toEqual([15, 15, 50_000, 50_000, 0, 0]);
  expect((await call('sessions.search', { text: 'needle' })).hits).toMatchObject([
    { id, where: 'message', index: 0, offset: 9 },
    { id, where: 'message', index: 1, offset: 9 },
  ]);
  client.terminate();
});

test("a failure has its cause, and Tapline's error page is not stored as a response", async () => {
  const { proxy, settled, body } = await start({ overrides: { network: { onFailure: 'page' } } });
  await fetchThrough(proxy, `http://localhost:${await closedPort()}`);
  const [row] = await settled(1);
  expect(row).toMatchObject({ state: 'failed', error: 'refused', status: 0 });
  expect((await body(row.id)).size).toBe(0);
});

test('a restarted host finds the earlier capture, and two at once each write their own', async () => {
  const origin = await startOrigin(echo);
  const first = await start();
  const { home } = first.proxy;
  const second = await start({ home });
  await fetchThrough(second.proxy, `${origin.url}/second`);
  await second.settled(1);
  await fetchThrough(first.proxy, `${origin.url}/first`);
  await first.settled(1);
  expect(listCaptures(home)).toMatchObject([{ recording: true }, { recording: true }]);
  await Promise.all([first, second].map(({ proxy }) => proxy.engine.close()));

  const third = await start({ home });
  expect(await third.rows()).toEqual([]);
  const { captures } = await third.call('captures.list');
  const paths = [];
  for (const { id } of captures) paths.push((await third.rows({ capture: id })).map((row) => row.path));
  expect(paths).toEqual([['/first'], ['/second']]);
  await third.proxy.engine.close();
  expect(fs.readdirSync(path.join(home, 'captures'))).toHaveLength(2);
});
