import net from 'node:net';
import zlib from 'node:zlib';
import { expect, test } from 'vitest';
import { until } from '../../rig/until.ts';
import { callerOf, recordingOrigin, withRules } from '../rules/rig.ts';

async function withBreakpoints(breakpoints, answer?, options = {}) {
  const rig = await withRules(undefined, answer, options);
  const call = callerOf(rig.engine);
  const panel = Object.assign(new AbortController(), { paused: [] });
  call('breakpoints.watch', { owner: 'a' }, { signal: panel.signal, progress: (list) => (panel.paused = list) });
  await call('breakpoints.set', { owner: 'a', breakpoints });
  return { ...rig, call, panel, paused: async () => (await until(() => panel.paused[0])).id };
}

const requests = [{ filter: '/held', on: 'request' }];
const responses = [{ filter: '/held', on: 'response' }];

test.each([false, true])('a request waits for its edits while other traffic flows (HTTP/2: %s)', async (h2) => {
  const { get, call, paused, origin, sessions } = await withBreakpoints(requests, undefined, { protocol: 'h2' });
  const other = await recordingOrigin();
  const headers = { 'content-type': 'text/plain; charset=latin1' };
  const reply = get('/held', { h2, method: 'POST', headers, body: Buffer.from('café', 'latin1') });
  const id = await paused();
  expect((await get('/free', { h2 })).status).toBe(200);
  const draft = await call('breakpoints.read', { id });
  expect(draft).toMatchObject({ on: 'request', method: 'POST', body: { text: 'café' } });

  await expect(call('breakpoints.continue', { id, edits: { headers: [['A', 'b\r\nC: d']] } })).rejects.toThrow(
    'line break',
  );
  const edits = {
    method: 'PUT',
    url: `${other.url}/new`,
    headers: [...draft.headers, ['X-New', '1']],
    body: { text: 'café noir' },
  };
  await call('breakpoints.continue', { id, edits });
  expect((await reply).status).toBe(200);
  expect(origin.seen.map(({ url }) => url)).toEqual(['/free']);
  expect(other.seen).toMatchObject([
    {
      method: 'PUT',
      url: '/new',
      headers: { host: `localhost:${other.port}`, 'x-new': '1' },
      body: Buffer.from('café noir', 'latin1'),
    },
  ]);
  const { notes } = await until(() => sessions.find((session) => session.id === id));
  expect(notes.changes.map(({ after }) => after)).toEqual(['PUT', `${other.url}/new`, '1', 'café noir']);
});

test('what is not edited stays byte for byte', async () => {
  const packed = zlib.gzipSync('hello', { level: 1 });
  const lines = ['x-ODD', 'caf\xe9', 'Content-Encoding', 'gzip', 'X-Odd', 'again'];
  const { get, call, paused } = await withBreakpoints(responses, (_, response) =>
    response.writeHead(200, 'Fine', lines).end(packed),
  );
  const untouched = await get('/free');
  const reply = get('/held');
  const id = await paused();
  expect(await call('breakpoints.read', { id })).toMatchObject({ on: 'response', body: { text: 'hello' } });
  await call('breakpoints.continue', { id, edits: { status: 404 } });
  expect(await reply).toMatchObject({ status: 404, body: packed });
  expect((await reply).rawHeaders.slice(0, 6)).toEqual(untouched.rawHeaders.slice(0, 6));

  const edited = get('/held');
  await call('breakpoints.continue', { id: await paused(), edits: { body: { base64: 'AP8=' } } });
  expect((await edited).body).toEqual(Buffer.from([0, 255]));
  expect((await edited).headers).not.toHaveProperty('content-encoding');
});

test('a paused request can be answered or aborted without the server', async () => {
  const { get, call, paused, origin } = await withBreakpoints(requests);
  const answered = get('/held');
  const id = await paused();
  await call('breakpoints.answer', { id, status: 418, headers: [['X-By', 'me']], body: { text: 'tea' } });
  expect(await answered).toMatchObject({ status: 418, text: 'tea', headers: { 'x-by': 'me' } });
  await expect(call('breakpoints.abort', { id })).rejects.toMatchObject({ code: 'not-paused' });
  const aborted = expect(get('/held')).rejects.toThrow();
  await call('breakpoints.abort', { id: await paused() });
  await aborted;
  expect(origin.seen).toEqual([]);
});

test('closing the panel, or switching capture off, releases a session for good', async () => {
  const { get, paused, panel, engine } = await withBreakpoints([...requests, ...responses]);
  for (const release of [() => engine.breakpoints.releaseAll(), () => panel.abort()]) {
    const reply = get('/held');
    await paused();
    release();
    expect((await reply).text).toBe('from the origin');
  }
  expect((await get('/held')).status).toBe(200);
});

test('a client that leaves takes its entry with it', async () => {
  const { paused, panel, port, origin } = await withBreakpoints(requests);
  const client = net.connect(port, '127.0.0.1');
  client.write(`GET ${origin.url}/held HTTP/1.1\r\nHost: localhost\r\n\r\n`);
  await paused();
  client.destroy();
  await until(() => panel.paused.length === 0);
  expect(origin.seen).toEqual([]);
});

test('a stream pauses at its head, and filters may ask about both sides', async () => {
  let stream;
  const { get, call, paused } = await withBreakpoints(
    [{ filter: 'status:200 request-body:ping', on: 'response' }],
    (_, response) => {
      stream = response.writeHead(200, { 'Content-Type': 'text/event-stream' });
      stream.write('data: 1\n\n');
    },
  );
  const reply = get('/', { method: 'POST', body: 'ping' });
  const id = await paused();
  expect((await call('breakpoints.read', { id })).body).toHaveProperty('locked');
  await call('breakpoints.continue', { id });
  stream.end('data: 2\n\n');
  expect((await reply).text).toBe('data: 1\n\ndata: 2\n\n');
  const tooEarly = { owner: 'a', breakpoints: [{ filter: 'status:200', on: 'request' }] };
  await expect(call('breakpoints.set', tooEarly)).rejects.toThrow('depends on the response');
});
