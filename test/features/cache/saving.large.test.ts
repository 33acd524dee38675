import { once } from 'node:events';
import zlib from 'node:zlib';
import { expect, test } from 'vitest';
import { connectH2, fetchThrough } from '../../rig/client.ts';
import { noiseOf } from '../../rig/noise.ts';
import { readAll, startOrigin } from '../../rig/origins.ts';
import { until } from '../../rig/until.ts';
import { post, startCache } from './rig.ts';

const gzipped = zlib.gzipSync(noiseOf(5000));

test.each([
  [
    'a body that is cut off',
    (response) => response.writeHead(200, { 'content-length': 9 }).write('half', () => response.destroy()),
  ],
  ['a chunked body that is cut off', (response) => response.write('half', () => response.destroy())],
  [
    'half of a gzip body',
    (response) => response.writeHead(200, { 'content-encoding': 'gzip' }).end(gzipped.subarray(0, 99)),
  ],
  ['a request without an answer', (response) => response.destroy()],
  ['a 304', (response) => response.writeHead(304).end()],
  ['a part', (response) => response.writeHead(206, { 'content-range': 'bytes 0-3/9' }).end('half')],
  ['the hit of another cache', (response) => response.writeHead(200, { 'x-tapline-cache': 'hit' }).end('old')],
  [
    'an event stream that the origin broke off',
    (response) =>
      response.writeHead(200, { 'content-type': 'text/event-stream' }).write('data: 1\n\n', () => response.destroy()),
  ],
])('never saves %s', async (_name, answer) => {
  const rig = await startCache({}, (_request, response) => answer(response), { protocol: 'https' });
  await rig.fetch('/').catch(() => {});
  await until(() => rig.sessions.length);
  expect(rig.seen).toHaveLength(1);
  expect(await rig.files()).toEqual({});
});

test('never saves our own error page', async () => {
  const options = { protocol: 'https', overrides: { network: { onFailure: 'page' } } };
  const rig = await startCache({}, (_request, response) => response.destroy(), options);
  expect((await rig.fetch('/')).status).toBe(502);
  await until(() => rig.sessions.length);
  expect(await rig.files()).toEqual({});
});

test("saves the origin's answer before a hook changes it, and no answer of a hook's own", async () => {
  const hook = {
    beforeRequest: (session) => session.request.path === '/mock' && session.respond({ body: 'mock' }),
    beforeResponse: async ({ response }) => response.setBody(`${await response.text()}!`),
  };
  const rig = await startCache({}, undefined, { hooks: [hook] });
  expect([await rig.text('/'), await rig.text('/'), await rig.text('/mock')]).toEqual([
    'answer 1!',
    'answer 1!',
    'mock!',
  ]);
  expect(Object.keys(await rig.files()).join()).not.toContain('mock');
});

test('saves nothing that is off the record, but does save static files that are only left out', async () => {
  const hooks = [
    { beforeResponse: (session) => Object.assign(session, session.request.path === '/private' && { ignored: true }) },
  ];
  const rig = await startCache({}, undefined, { hooks, overrides: { captureFilters: { ignoreStatic: true } } });
  await rig.text('/private');
  await until(() => rig.sessions.length);
  expect(await rig.files()).toEqual({});
  expect([await rig.text('/app.js'), await rig.text('/app.js')]).toEqual(['answer 2', 'answer 2']);
});

test('a hit has the status, headers, trailers and bytes of the original', async () => {
  const bytes = noiseOf(700_000);
  const rig = await startCache({}, (request, response) => {
    if (request.url === '/empty') return response.writeHead(204).end();
    if (request.url === '/moved') return response.writeHead(302, { location: '/x' }).end();
    if (request.method === 'HEAD') return response.writeHead(200, { 'content-length': 1234 }).end();
    response.writeHead(418, { 'content-encoding': 'gzip', 'set-cookie': ['a=1', 'b=2'] });
    response.addTrailers({ 'grpc-status': '0' });
    response.end(zlib.gzipSync(bytes));
  });
  const askAll = (h2) =>
    Promise.all(
      [['/'], ['/empty'], ['/moved'], ['/', 'HEAD']].map(([path, method]) => rig.fetch(path, { method, h2 })),
    );
  await askAll(true);
  await rig.set({ mode: 'replay' });
  for (const h2 of [true, false]) {
    const [full, empty, moved, head] = await askAll(h2);
    expect(full).toMatchObject({
      status: 418,
      headers: { 'set-cookie': ['a=1', 'b=2'] },
      trailers: { 'grpc-status': '0' },
    });
    expect([full.body.equals(bytes), full.headers['content-encoding']]).toEqual([true, undefined]);
    expect([empty.status, moved.status, moved.headers.location]).toEqual([204, 302, '/x']);
    expect(head.headers['content-length']).toBe('1234');
  }
});

test('a conditional request records the whole answer, which then serves conditions and ranges', async () => {
  const rig = await startCache({}, (request, response) => {
    response.writeHead(request.headers['if-none-match'] ? 304 : 200, { etag: '"v1"' }).end('0123456789');
  });
  const ask = async (headers) => {
    const { status, text, headers: got } = await rig.fetch('/', { headers });
    return [status, text, got['content-range']].join(' ').trim();
  };
  expect(await ask({ 'if-none-match': '"v1"' })).toBe('200 0123456789');
  expect(await ask({})).toBe('200 0123456789');
  expect(await ask({ 'if-none-match': '"v0", W/"v1"' })).toBe('304');
  expect(await ask({ 'if-none-match': '"v0"' })).toBe('200 0123456789');
  expect(await ask({ range: 'bytes=2-4' })).toBe('206 234 bytes 2-4/10');
  expect(await ask({ range: 'bytes=-2' })).toBe('206 89 bytes 8-9/10');
  expect(await ask({ range: 'bytes=10-' })).toBe('416  bytes */10');
  expect(await ask({ range: 'bytes=2-4', 'if-range': '"v0"' })).toBe('200 0123456789');
  expect(rig.seen).toHaveLength(1);
});

test('a range that covers the whole file serves any later request', async () => {
  const rig = await startCache({}, (_request, response) =>
    response.writeHead(206, { 'content-range': 'bytes 0-4/5' }).end('video'),
  );
  await rig.fetch('/', { headers: { range: 'bytes=0-' } });
  expect(await rig.fetch('/')).toMatchObject({ status: 200, text: 'video' });
});

test('a response past the size limit passes whole, with a warning', async () => {
  const size = 65 * 2 ** 20;
  const rig = await startCache({}, (_request, response) => response.end(Buffer.alloc(size)), {
    protocol: 'http',
    overrides: { recording: { maxBodyMb: 1 } },
  });
  expect((await fetchThrough(rig, rig.origin.url)).body.length).toBe(size);
  await expect.poll(() => rig.logs.map(({ message }) => message).join()).toContain('over 64 MB');
  expect(await rig.files()).toEqual({});
});

test('the capture has the body of a request that the cache answered', async () => {
  const rig = await startCache();
  for (const _time of [1, 2]) await rig.text('/', post({ id: 7 }));
  await until(() => rig.sessions.length === 2);
  const body = await rig.engine.recorder.read(undefined, async (capture) =>
    readAll((await capture.session(2)).body('request')),
  );
  expect([rig.seen.length, String(body)]).toEqual([1, '{"id":7}']);
});

test('a request that streams while it waits for the answer passes through', async () => {
  const rig = await startCache();
  const echo = await startOrigin((request, response) => request.pipe(response));
  const { session } = await connectH2(rig, echo.url);
  const stream = session.request({ ':method': 'POST', ':path': '/' });
  stream.write('first');
  expect(String(await once(stream, 'data'))).toBe('first');
  await once(stream.end('last').resume(), 'end');
  expect(await rig.files()).toEqual({});
});
