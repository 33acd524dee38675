// A browser's host and a program's proxy as real processes. The test's own client stands in for the browser.

import fs from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { newestCapture } from '../../native-host/capture/captures.ts';
import { findPeers } from '../../native-host/peers/connect.ts';
import { startCliProxy } from '../rig/cli.ts';
import { fetchThrough } from '../rig/client.ts';
import { scratchFolder } from '../rig/engine.ts';
import { startHost } from '../rig/host.ts';
import { noiseOf } from '../rig/noise.ts';
import { startOrigin } from '../rig/origins.ts';
import { until } from '../rig/until.ts';
import { connect, echoOrigin } from '../rig/websocket.ts';
import { eventually, openPanel, pauseOnce, runShop, startShop } from './rig.ts';

const LARGE = noiseOf(300_000);

/** An API that holds back its answers to `/api/held…` until the test gives them. */
async function startApi() {
  const held = [];
  function answer({ url }, response) {
    if (url.startsWith('/api/held')) held.push(response);
    else response.end(url === '/api/large' ? LARGE : `real ${url}`);
  }
  return { ...(await startOrigin(answer, { protocol: 'http' })), held };
}

const pathsOf = (rows) => rows.map(({ path, depth = 0 }) => '  '.repeat(depth) + path);
const rowsOf = async (host, view = {}) => (await host.call('sessions.rows', { limit: 1000, ...view })).rows;
const finished = (host, count) =>
  until(async () => {
    const rows = await rowsOf(host);
    return rows.length === count && rows.every(({ state }) => state !== 'running') && rows;
  });
const bodyOf = async (host, id) =>
  Buffer.from((await host.call('sessions.body', { id, side: 'response' })).data, 'base64');

async function openTab(host, tabId) {
  return { ...(await host.capture()), ...(await host.call('capture.openTab', { tabId })) };
}

test("a program's sessions join the browser's list live, in either start order", async () => {
  const [home, api] = [scratchFolder('home'), await startApi()];
  const start = () => startCliProxy([], { env: { TAPLINE_HOME: home } });
  const early = await start();
  await fetchThrough(early, `${api.url}/api/before`);
  const host = startHost({ answersFlush: true, home });
  const [before] = await finished(host, 1);
  expect(before).toMatchObject({ path: '/api/before', program: 'tapline proxy', status: 200 });
  expect(before.timings.wait).toBeGreaterThan(0);
  const [peer] = await findPeers(home, ({ role }) => role === 'proxy');
  onTestFinished(peer.close);
  expect(newestCapture(home)).toBe((await peer.call('process.capture')).capture);

  await fetchThrough(await host.capture(), `${api.url}/api/browser`);
  const late = await start();
  await fetchThrough(late, `${api.url}/api/large`);
  const rows = await finished(host, 3);
  expect(pathsOf(rows)).toEqual(['/api/before', '/api/browser', '/api/large']);
  expect((await bodyOf(host, rows[2].id)).equals(LARGE)).toBe(true);
  expect((await host.call('sessions.search', { text: 'real /api/b' })).hits).toHaveLength(2);
  expect(pathsOf(await rowsOf(host, { filter: 'program:proxy body:real' }))).toEqual(['/api/before']);
  expect(await rowsOf(host, { tab: { id: 1 } })).toEqual([]);

  // What the user does to a running session lasts, however it changes afterwards.
  const answers = ['held-marked', 'held-removed'].map((name) => fetchThrough(early, `${api.url}/api/${name}`));
  const idOf = async (filter) => (await until(async () => (await rowsOf(host, { filter }))[0])).id;
  const marked = await idOf('held-marked');
  await host.call('sessions.annotate', { ids: [marked], mark: 'red' });
  await host.call('sessions.remove', { ids: [await idOf('held-removed')] });
  await until(() => api.held.length === 2);
  for (const response of api.held) response.write('first ');
  await until(async () => String(await bodyOf(host, marked)) === 'first ');
  for (const response of api.held.splice(0)) response.end('second');
  await Promise.all(answers);
  expect((await finished(host, 4)).at(-1)).toMatchObject({ id: marked, mark: 'red', size: 12 });

  await host.call('sessions.clear');
  fetchThrough(late, `${api.url}/api/held`).catch(() => {});
  await idOf('held');
  await late.stop('SIGKILL');
  expect(await finished(host, 1)).toMatchObject([{ path: '/api/held', error: 'interrupted' }]);
});

test("a program's messages, events and certificates follow as they come", async () => {
  const [home, api, echo] = [scratchFolder('home'), await startApi(), await echoOrigin()];
  const host = startHost({ home });
  const proxy = await startCliProxy([], { env: { TAPLINE_HOME: home } });
  const { client } = await connect(proxy, echo.url.replace('https', 'wss'));
  fetchThrough(proxy, `${api.url}/api/held`).catch(() => {});
  const stream = (await until(() => api.held[0])).writeHead(200, { 'content-type': 'text/event-stream' });
  await eventually(() => rowsOf(host)).toHaveLength(2);
  const [socket, events] = await rowsOf(host);
  const messages = async () =>
    (await host.call('sessions.messages', { id: socket.id })).messages.map(({ data }) => atob(data));
  const heard = [];
  for (const text of ['one', 'two']) {
    client.send(text);
    stream.write(`data: ${text}\n\n`);
    heard.push(text, text);
    await eventually(messages).toEqual(heard);
    await eventually(() => host.call('sessions.eventTimes', { id: events.id })).toHaveLength(heard.length / 2);
  }
  expect((await host.call('sessions.get', { id: socket.id })).server.tls.chain).not.toEqual([]);
});

test('the calls of a server that cannot name their cause are guessed, and a HAR keeps the link', async () => {
  const [home, api] = [scratchFolder('home'), await startApi()];
  const host = startHost({ answersFlush: true, home, variables: { HOME: home } });
  const proxy = await startCliProxy([], { env: { TAPLINE_HOME: home } });
  const [shop, other] = await Promise.all([startShop({ API: api.url, VIA: proxy.port }), startShop({ API: api.url })]);
  const [first, second] = [await openTab(host, 1), await openTab(host, 2)];

  // This request is open all along, but to another process.
  const elsewhere = fetchThrough(second, `${other.url}/page/held-elsewhere`);
  await until(() => api.held.length === 1);
  const slow = fetchThrough(first, `${shop.url}/page/held`);
  await until(() => api.held.length === 2);
  await fetchThrough(second, `${shop.url}/page/b`);
  api.held.pop().end();
  await slow;
  await eventually(async () => pathsOf(await rowsOf(host, { filter: 'is:running' }))).toEqual(['/page/held-elsewhere']);
  shop.askByItself('idle');
  await until(async () => (await rowsOf(host, { filter: 'idle' })).length);
  api.held.pop().end();
  await elsewhere;

  const tree = ['/page/held-elsewhere', '/page/held', '  /api/held', '/page/b', '  /api/b', '/api/idle'];
  await eventually(async () => pathsOf(await rowsOf(host))).toEqual(tree);
  const rows = await finished(host, 6);
  expect(rows[4].causedBy).toEqual({ id: rows[3].id, guess: true, alternatives: [rows[1].id] });
  expect(await host.call('sessions.related', { id: rows[1].id })).toMatchObject(
    [rows[2], rows[4]].map(({ id }) => ({ relation: 'server-call', id, guess: true })),
  );
  expect(pathsOf(await rowsOf(host, { filter: `caused-by:${rows[3].id} is:guessed` }))).toEqual(['/api/b']);
  expect(pathsOf(await rowsOf(host, { tab: { id: 1 } }))).toEqual(['/page/held', '  /api/held']);
  expect(pathsOf(await rowsOf(host, { tab: { id: 2 } }))).toEqual(['/page/held-elsewhere', '/page/b']);

  // Leaving sessions out changes the numbers of the others.
  for (const format of ['har', 'saz']) {
    const { path } = await host.call('files.export', { format, filter: '-/page/held' });
    const { upload } = await host.call('files.upload', { data: fs.readFileSync(path, 'base64') });
    const { capture } = await host.call('files.import', { upload, name: `shop.${format}` });
    const imported = await rowsOf(host, { capture });
    expect(pathsOf(imported)).toEqual(['/api/held', '/page/b', '  /api/b', '/api/idle']);
    expect(imported[0].causedBy).toBeUndefined();
    expect(imported[2]).toMatchObject({ program: 'tapline proxy', causedBy: { id: imported[1].id, guess: true } });
    expect(await host.call('sessions.related', { capture, id: imported[1].id })).toMatchObject([
      { id: imported[2].id },
    ]);
  }
});

test("each of a Node server's calls is under its own request, in its own tab", async () => {
  const [home, api] = [scratchFolder('home'), await startApi()];
  const host = startHost({ answersFlush: true, home });
  const shop = await runShop({ TAPLINE_HOME: home, API: api.url });
  const tabs = [await openTab(host, 0), await openTab(host, 1)];
  const names = Array.from({ length: 50 }, (_, at) => `held-${at}`);
  const pages = names.map((name, at) => fetchThrough(tabs[at % 2], `${shop.url}/page/${name}`));
  await until(() => api.held.length === 50);
  shop.askByItself('held-by-itself');
  await until(() => api.held.length === 51);
  for (const response of api.held) response.end();
  await Promise.all(pages);

  const pairs = async (id) => {
    const paths = pathsOf(await rowsOf(host, { tab: { id } }));
    return paths.flatMap((path, at) => (at % 2 ? [] : `${path}${paths[at + 1]}`)).sort();
  };
  for (const id of [0, 1]) {
    const own = names.filter((_, at) => at % 2 === id);
    await eventually(() => pairs(id)).toEqual(own.map((name) => `/page/${name}  /api/${name}`).sort());
  }
  await finished(host, 101);
  await eventually(() => rowsOf(host, { filter: 'is:guessed' })).toEqual([]);
  expect(await rowsOf(host, { filter: 'program:shop -is:server-call' })).toMatchObject([
    { path: '/api/held-by-itself', program: 'node shop.mjs' },
  ]);
});

test("the panel's rules and breakpoints act on a program only with --panel-rules", async () => {
  const [home, api] = [scratchFolder('home'), await startApi()];
  const env = { TAPLINE_HOME: home };
  const host = startHost({ home });
  const [plain, proxy] = await Promise.all([startCliProxy([], { env }), startCliProxy(['--panel-rules'], { env })]);
  const textOf = async (through, name) => (await fetchThrough(through, `${api.url}/api/${name}`)).text;
  const { revision } = await host.call('rules.list');
  await host.call('rules.save', { revision, rules: [{ filter: 'card', actions: [{ type: 'mock', body: 'mocked' }] }] });
  await eventually(() => textOf(proxy, 'card')).toBe('mocked');

  const { answer, paused } = await pauseOnce(host, proxy, `${api.url}/api/pay`);
  expect([await textOf(plain, 'card'), await textOf(plain, 'pay')]).toEqual(['real /api/card', 'real /api/pay']);
  await eventually(() => rowsOf(host, { filter: 'is:running' })).toMatchObject([{ id: paused.id, path: '/api/pay' }]);
  expect(await host.call('breakpoints.read', { id: paused.id })).toMatchObject({ url: `${api.url}/api/pay` });
  await host.call('breakpoints.answer', { id: paused.id, status: 402, headers: [], body: { text: 'declined' } });
  expect(await answer).toMatchObject({ status: 402, text: 'declined' });
});

test("a program's very first call stops at a breakpoint that the panel already has", async () => {
  const [home, api] = [scratchFolder('home'), await startApi()];
  const host = startHost({ home });
  const panel = await openPanel(host);
  const proxy = await startCliProxy(['--panel-rules'], { env: { TAPLINE_HOME: home } });
  const answer = fetchThrough(proxy, `${api.url}/api/pay`);
  const { id } = await until(() => panel.paused?.[0]);
  await host.call('breakpoints.answer', { id, status: 402, headers: [], body: { text: 'declined' } });
  expect((await answer).text).toBe('declined');
});

test('a paused program goes on, and keeps its network, when the host is killed', async () => {
  const [home, api] = [scratchFolder('home'), await startApi()];
  const host = startHost({ home });
  const proxy = await startCliProxy(['--panel-rules'], { env: { TAPLINE_HOME: home } });
  const { answer } = await pauseOnce(host, proxy, `${api.url}/api/pay`);
  host.child.kill('SIGKILL');
  expect((await answer).text).toBe('real /api/pay');
  expect((await fetchThrough(proxy, `${api.url}/api/pay`)).text).toBe('real /api/pay');
  expect((await proxy.stop()).status).toBe(0);
});
