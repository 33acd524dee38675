import zlib from 'node:zlib';
import { expect, test } from 'vitest';
import { importCapture } from '../../native-host/capture/import.ts';
import { operationName, operationsOf } from '../../native-host/model/graphql.ts';
import { SORT_COLUMNS } from '../../native-host/model/row.ts';
import { until } from '../rig/until.ts';
import { liveSession, play } from './live.ts';
import { startRecorder } from './panel.ts';
import { seedCapture, storedSession } from './seed.ts';

async function withSessions(sessions, pages = []) {
  const panel = await startRecorder();
  const { id: capture } = await importCapture(panel.home, {}, sessions.map(storedSession), () => pages);
  return { ...panel, capture, ask: (name, params = {}, options?) => panel.call(name, { capture, ...params }, options) };
}

const typed = (type) => [['content-type', type]];

test('windows, totals, types, order and selection agree on a long list', async () => {
  const { home, call } = await startRecorder();
  const capture = await seedCapture(home, { sessions: 5000 });
  const ask = (name, params) => call(name, { capture, ...params });

  let window = await ask('sessions.rows', { offset: 'end', limit: 3, partial: true });
  expect(window.rows.map((row) => row.id)).toEqual([4998, 4999, 5000]);
  expect(window.total + window.pending).toBe(5000);
  while (window.pending) window = await ask('sessions.rows', { offset: 'end', limit: 3, partial: true });
  expect(window).toMatchObject({ offset: 4997, total: 5000, captured: 5000 });

  const view = { filter: 'is:error', types: ['script', 'font'], sort: { column: 'size', descending: true } };
  const { rows, ...totals } = await ask('sessions.rows', { ...view, limit: 1000 });
  const errors = Array.from({ length: 5000 }, (_, i) => i + 1).filter((id) => id % 97 === 0 || id % 41 === 0);
  const expected = errors.filter((id) => [1, 6].includes(id % 7) && id % 500 !== 1);
  const ids = rows.map((row) => row.id);
  expect(ids.toSorted((a, b) => a - b)).toEqual(expected);
  expect(rows.map((row) => row.size)).toEqual(rows.map((row) => row.size).sort((a, b) => b - a));
  expect(rows[0].timings.wait).toBe(rows[0].duration - 3);
  expect(totals).toMatchObject({
    total: expected.length,
    size: rows.reduce((size, row) => size + row.size, 0),
    inScope: { total: 5000, size: window.size },
    start: Math.min(...rows.map((row) => row.startedAt)),
    end: Math.max(...rows.map((row) => row.startedAt + row.duration)),
  });
  expect(Object.values(totals.types).reduce((a, b) => a + b)).toBe(errors.length);
  expect(await ask('sessions.indexOf', { ...view, id: ids[7] })).toBe(7);
  expect(await ask('sessions.indexOf', { ...view, id: 2 })).toBe(-1);
  expect(await ask('sessions.ids', { ...view, between: [ids[9], ids[4]] })).toEqual(ids.slice(4, 10));

  for (const column of SORT_COLUMNS) {
    const sorted = await ask('sessions.rows', { filter: 'is:error', sort: { column }, limit: 1000 });
    const keys = sorted.rows.map((row) => (column === 'process' ? row.process.name : (row[column] ?? '')));
    expect(keys, column).toEqual(keys.toSorted((a, b) => (a < b ? -1 : Number(a > b))));
  }
});

/** For each column, the parts of a session that give it the value of a rank from 0 to 2. */
const RANKED = {
  startedAt: (rank) => ({ startedAt: 1e12 + rank }),
  id: () => ({}),
  status: (rank) => ({ status: 200 + rank }),
  method: (rank) => ({ method: ['GET', 'POST', 'PUT'][rank] }),
  url: (rank) => ({ url: ['http://b.test/c', 'https://a.test/b', 'https://a.test/c'][rank] }),
  host: (rank) => ({ url: ['https://a.test/', 'http://b.test/', 'https://c.test/'][rank] }),
  path: (rank) => ({ url: `https://host${2 - rank}.test/${rank}` }),
  protocol: (rank) => ({ response: { status: 200, statusText: '', httpVersion: `HTTP/${rank + 1}`, headers: [] } }),
  type: (rank) => ({ browser: { tabId: 1, resourceType: ['font', 'image', 'script'][rank] } }),
  mimeType: (rank) => ({ responseHeaders: typed(`text/x-${rank}`) }),
  size: (rank) => ({ body: 'x'.repeat(9 + rank) }),
  requestSize: (rank) => ({ requestBody: 'x'.repeat(9 + rank) }),
  duration: (rank) => ({ duration: 9 + rank }),
  server: (rank) => ({ server: { address: `192.0.2.${rank}`, port: 443 } }),
  process: (rank) => ({ client: { address: '', port: 0, process: { pid: 9 - rank, name: `app${rank}` } } }),
  tabId: (rank) => ({ browser: { tabId: 9 + rank } }),
  initiator: (rank) => ({ browser: { tabId: 1, initiator: `https://site${rank}.test` } }),
  operation: (rank) => ({
    method: 'POST',
    requestHeaders: typed('application/json'),
    requestBody: `{"query":"query Q${rank} { a }"}`,
  }),
  mark: (rank) => ({ mark: ['blue', 'green', 'red'][rank] }),
  comment: (rank) => ({ comment: `note ${rank}` }),
};

test('every column sorts the list, in both directions', async () => {
  const { home, call } = await startRecorder();
  for (const column of SORT_COLUMNS) {
    const { id: capture } = await importCapture(home, {}, [1, 2, 0].map(RANKED[column]).map(storedSession), () => []);
    const idsOf = async (descending) =>
      (await call('sessions.rows', { capture, sort: { column, descending } })).rows.map(({ id }) => id);
    const ascending = column === 'id' ? [1, 2, 3] : [3, 1, 2];
    expect([await idsOf(false), await idsOf(true)], column).toEqual([ascending, ascending.toReversed()]);
  }
});

test("a tab has its own sessions, its sites' workers and the composer's, divided by navigation", async () => {
  const pages = ['https://a.test/', 'https://b.test/x'].map((url, i) => ({ id: `p${i}`, tabId: 1, url, startedAt: i }));
  const { ask } = await withSessions(
    [
      { browser: { tabId: 1, pageId: 'p0' } },
      { browser: { tabId: 1, pageId: 'p0' }, status: 404 },
      { browser: { tabId: 2, initiator: 'https://a.test' } },
      { browser: { tabId: -1, initiator: 'https://a.test' } },
      { browser: { tabId: -1, initiator: 'https://c.test' } },
      {},
      { composed: {} },
      { browser: { tabId: 1, pageId: 'p1' } },
    ],
    pages,
  );
  const list = async (view) => (await ask('sessions.rows', view)).rows.map((row) => row.navigation?.id ?? row.id);
  expect(await list({ tab: { id: 1 } })).toEqual(['p0', 2, 4, 7, 'p1']);
  expect(await list({ tab: { id: 9, origin: 'https://c.test' } })).toEqual([5, 7]);
  expect(await list({ filter: 'status:404' })).toEqual(['p0']);
  expect(await list({ sort: { column: 'status' } })).toEqual([1, 3, 4, 5, 6, 7, 8, 2]);
});

test('a live list follows additions, changes and removals in every kept view', async () => {
  const { hooks, call } = await startRecorder();
  const ids = (filter) => call('sessions.ids', { filter });
  const slow = liveSession('https://a.test/slow');
  hooks.sessionStarted(slow);
  expect([await ids('is:running'), await ids('header:nginx'), await ids('body:late')]).toEqual([[slow.id], [], []]);
  const fast = play(hooks, liveSession(), []);
  play({ ...hooks, sessionStarted() {} }, slow, [Buffer.from('late')]);
  expect([await ids('is:running'), await ids('header:nginx'), await ids('body:late')]).toEqual([
    [],
    [slow.id, fast.id],
    [slow.id],
  ]);
  await call('sessions.remove', { ids: [slow.id] });
  expect(await call('sessions.rows', { filter: 'header:nginx' })).toMatchObject({ total: 1, size: 0, captured: 1 });
  await expect(call('sessions.get', { id: slow.id })).rejects.toMatchObject({ code: 'no-session' });
  await expect(ids('status:x')).rejects.toMatchObject({ code: 'bad-filter' });
});

test('a list catches up after more changes than the capture remembers', async () => {
  const { hooks, recorder, call } = await startRecorder();
  const first = play(hooks, liveSession(), []);
  await call('sessions.rows');
  recorder.annotate(first.id, { mark: 'red' });
  for (let batch = 0; batch < 1010; batch++) {
    play(hooks, liveSession(), []);
    await recorder.flush();
  }
  expect(await call('sessions.rows', { limit: 1 })).toMatchObject({ total: 1011, rows: [{ mark: 'red' }] });
});

test('a panel can follow a capture that another host is recording', async () => {
  const other = await startRecorder();
  play(other.hooks, liveSession(), []);
  await other.recorder.flush();
  const capture = other.recorder.captureId;
  const { call, rows } = await startRecorder({ home: other.home });
  let reports = 0;
  call('sessions.watch', { capture }, { progress: () => reports++ });
  other.hooks.sessionStarted(liveSession());
  await until(() => reports > 1);
  await until(async () => (await rows({ capture, filter: 'is:running' })).length);
  await other.recorder.close();
  expect(await rows({ capture })).toMatchObject([{ state: 'done' }, { state: 'failed' }]);
});

test('rows carry the GraphQL operation, labels and a guessed type', async () => {
  const { ask } = await withSessions([
    { method: 'POST', requestHeaders: typed('application/json'), requestBody: '{"query":"mutation Pay { pay }"}' },
    { answeredBy: 'rule', changes: ['Mock', 'Mock', 'CORS'].map((by) => ({ by, what: '' })) },
    { requestHeaders: [['Sec-Fetch-Dest', 'script']], status: 304 },
    { url: `data:image/png;base64,${'A'.repeat(100_000)}`, responseHeaders: typed('image/png') },
  ]);
  const { rows } = await ask('sessions.rows');
  expect(rows).toMatchObject([
    { operation: 'Pay' },
    { answeredBy: 'rule', changedBy: ['Mock', 'CORS'] },
    { type: 'script' },
    { type: 'image', host: '' },
  ]);
  expect(rows[3].url).toHaveLength(2048);
});

test.each([
  ['{"operationName":"B","query":"query A { a } query B { b }"}', 'B'],
  ['{"operationName":"Saved","extensions":{"persistedQuery":{}}}', 'Saved'],
  ['[{"query":"query A { a }"},{"query":"# query X\\nfragment F on T { f } query B($x: ID) { b }"}]', 'A, B'],
  ['{"operationName":"Stored","documentId":"sha256:ab"}', 'Stored'],
  ['subscription Ticks { tick }', 'Ticks'],
  ['{"query":"{ query { a } }"}', undefined],
  ['{"query":"query optimisation"}', undefined],
  ['{"query":{"match":1}}', undefined],
])('the operation in %s', (body, name) => {
  expect(operationName(operationsOf('https://a.test/', body))).toBe(name);
});

test('the operation of a GET is in its URL', () => {
  expect(operationName(operationsOf('https://a.test/?query=query+Me+%7Bme%7D', undefined))).toBe('Me');
});

test('completion values come from the capture, the most common first', async () => {
  const { ask } = await withSessions([
    { url: 'https://www.a.test/', responseHeaders: [['Set-Cookie', 'sid=1; Domain=a.test']] },
    { url: 'https://api.a.test/', requestHeaders: [['Cookie', 'theme=dark']] },
    { url: 'https://api.a.test:8443/', status: 404 },
  ]);
  const values = (key, prefix = '') => ask('sessions.values', { key, prefix });
  expect(await values('domain')).toEqual(['api.a.test', 'www.a.test', '*.a.test']);
  expect(await values('status', '4')).toEqual(['404']);
  expect(await values('has-response-header')).toEqual(['set-cookie']);
  expect((await values('cookie-name')).sort()).toEqual(['sid', 'theme']);
  expect(await values('constructor')).toEqual([]);
});

test('header names are suggested by how many sessions have them now', async () => {
  const { ask } = await withSessions([
    {
      responseHeaders: [
        ['ETag', '"1"'],
        ['Server', 'a'],
      ],
      requestHeaders: [['Accept', '*/*']],
    },
    {
      responseHeaders: [
        ['ETag', '"2"'],
        ['Server', 'a'],
      ],
    },
    { responseHeaders: [['Server', 'a']] },
  ]);
  expect(await ask('sessions.values', { key: 'header', prefix: '' })).toEqual(['server', 'etag', 'accept']);
  await ask('sessions.remove', { ids: [1, 2] });
  await expect.poll(() => ask('sessions.values', { key: 'header', prefix: '' })).toEqual(['server']);
});

test('body ranges are decoded, with the charset, the size and any problem', async () => {
  const text = Array.from({ length: 50_000 }, (_, i) => i).join();
  const coded = (coding, body) => ({ body, responseHeaders: [['Content-Encoding', coding]] });
  const { capture, body } = await withSessions([
    coded('gzip, br', zlib.brotliCompressSync(zlib.gzipSync(text))),
    coded('gzip', zlib.gzipSync(text).subarray(0, 20_000)),
    coded('rot13', 'uryyb'),
    { ...coded('gzip', 'from a HAR'), responseBody: { size: 30, decoded: true } },
    { body: '<meta charset="shift_jis">', responseHeaders: typed('text/html') },
    coded('gzip', Buffer.concat(Array(33).fill(zlib.gzipSync(Buffer.alloc(2 ** 23))))),
  ]);
  const range = (id, options = {}) => body(id, { capture, ...options });
  expect(await range(1, { offset: 9000, length: 20 })).toMatchObject({
    text: text.slice(9000, 9020),
    size: text.length,
  });
  const damaged = await range(2);
  expect(damaged.problem.code).toBe('damaged-body');
  expect(damaged.size > 20_000 && text.startsWith(damaged.text)).toBe(true);
  expect(await range(3)).toMatchObject({ text: 'uryyb', problem: { code: 'unknown-coding' } });
  expect((await range(4)).text).toBe('from a HAR');
  expect(await range(5, { offset: 99 })).toMatchObject({ text: '', size: 26, charset: 'shift_jis' });
  expect(await range(6, { length: 1 })).toMatchObject({ size: 2 ** 28, problem: { code: 'decoded-too-large' } });
});

test('search finds places in URLs, headers and decoded bodies', async () => {
  const { ask } = await withSessions([
    { url: 'https://a.test/needle', requestHeaders: [...typed('a/b'), ['X-Find', 'a Needle']], requestBody: 'n.edle' },
    { body: zlib.gzipSync('é\nno\nthe needle, and\r\nneedle'), responseHeaders: [['content-encoding', 'gzip']] },
  ]);
  const search = (query) => ask('sessions.search', query);
  expect(await search({ text: 'needle' })).toMatchObject({
    truncated: false,
    hits: [
      { id: 1, where: 'url', offset: 15, length: 6 },
      { id: 1, where: 'request-headers', index: 1, before: 'X-Find: a ', match: 'Needle' },
      { id: 2, where: 'response-body', offset: 9, line: 3, occurrence: 0, before: 'the ', after: ', and' },
      { id: 2, where: 'response-body', line: 4, occurrence: 1, before: '' },
    ],
  });
  expect((await search({ text: 'Needle', matchCase: true })).hits).toHaveLength(1);
  expect((await search({ text: 'n.edle' })).hits).toMatchObject([{ where: 'request-body' }]);
  expect((await search({ text: '^n.edle|q*', regex: true })).hits).toHaveLength(2);
  expect((await search({ text: 'needle', filter: '-needle' })).hits).toHaveLength(2);
  expect(await search({ text: 'needle', limit: 1 })).toMatchObject({ hits: [{ where: 'url' }], truncated: true });
  await expect(search({ text: '(', regex: true })).rejects.toMatchObject({ code: 'bad-pattern' });
});

test('a catastrophic pattern can be cancelled, and recording and the list go on meanwhile', async () => {
  const trap = `${'a'.repeat(60)}!`;
  const { ask, hooks, rows } = await withSessions([...Array(100).fill({}), { url: `https://x.test/${trap}` }]);
  // The pattern is given up after five seconds, so the recorder's threads are started beforehand.
  play(hooks, liveSession(), []);
  expect(await rows()).toHaveLength(1);
  const cancel = new AbortController();
  const begun = Promise.withResolvers();
  const options = { signal: cancel.signal, progress: begun.resolve };
  const searching = ask('sessions.search', { text: '(a+)+$', regex: true }, options);
  expect(await begun.promise).toEqual({ hits: [], searched: 100, total: 101 });
  play(hooks, liveSession(), []);
  expect(await rows()).toHaveLength(2);
  cancel.abort();
  await expect(searching).rejects.toMatchObject({ code: 'cancelled' });

  await expect(ask('sessions.rows', { filter: '/(a+)+$/' })).rejects.toMatchObject({ code: 'slow-pattern' });
  expect((await ask('sessions.rows', { filter: '/a+!$/' })).total).toBe(1);
});

test('a header is a column, and sorts by number, date or text', async () => {
  const values = [
    ['10'],
    ['b'],
    [],
    ['9'],
    ['a', 'c'],
    ['Mon, 02 Feb 2026 00:00:00 GMT'],
    ['Thu, 01 Jan 2026 00:00:00 GMT'],
  ];
  const { ask } = await withSessions(
    values.map((lines) => ({
      requestHeaders: [['X-A', 'asked']],
      responseHeaders: lines.map((line) => ['X-A', line]),
    })),
  );
  const view = { headers: ['response:x-a', 'request:x-a'], sort: { column: 'response:x-a' } };
  const { rows } = await ask('sessions.rows', view);
  expect(rows.map(({ id }) => id)).toEqual([3, 4, 1, 7, 6, 5, 2]);
  expect(rows[5].headers).toEqual({ 'response:x-a': 'a, c', 'request:x-a': 'asked' });
  expect(await ask('sessions.ids', { sort: { ...view.sort, descending: true } })).toEqual([2, 5, 6, 7, 1, 4, 3]);
});
