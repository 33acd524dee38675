import { once } from 'node:events';
import http from 'node:http';
import zlib from 'node:zlib';
import iconv from 'iconv-lite';
import { expect, test } from 'vitest';
import { until } from '../../rig/until.ts';
import { withRules } from './rig.ts';

const catToDog = { type: 'replace', find: 'cat', with: 'doggy' };

/** An origin that sends back the request's body, under the headers given as JSON in X-Reply. */
async function echoWith(rule) {
  const rig = await withRules(rule, (request, response, body) =>
    response.writeHead(200, { ...JSON.parse(request.headers['x-reply']), 'Content-Length': body.length }).end(body),
  );
  const echo = (body, type, headers = {}) =>
    rig.get('/', {
      method: 'POST',
      body,
      headers: { 'X-Reply': JSON.stringify({ 'Content-Type': type, ...headers }) },
    });
  return { ...rig, echo };
}

test('compressed bodies are changed, and left as they are when nothing matches', async () => {
  const { echo, session } = await echoWith(catToDog);
  const packers = {
    gzip: zlib.gzipSync,
    deflate: zlib.deflateSync,
    br: zlib.brotliCompressSync,
    'gzip, br': (text) => zlib.brotliCompressSync(zlib.gzipSync(text)),
  };
  for (const [coding, pack] of Object.entries(packers)) {
    const headers = { 'Content-Encoding': coding, 'Cache-Control': 'max-age=9' };
    const changed = await echo(pack('a cat, a cat'), 'text/html', headers);
    expect(changed).toMatchObject({
      text: 'a doggy, a doggy',
      headers: { 'content-length': '16', 'cache-control': 'no-store' },
    });
    expect(changed.headers['content-encoding']).toBeUndefined();
    expect(await echo(pack('a bird'), 'text/html', headers)).toMatchObject({
      body: pack('a bird'),
      headers: { 'content-encoding': coding, 'cache-control': 'max-age=9' },
    });
  }
  expect((await session(0)).notes.changes[0]).toMatchObject({ before: 'a cat, a cat', after: 'a doggy, a doggy' });
  expect((await session(1)).notes.changes).toBeUndefined();
});

test('a body stays in its charset, unless the new text does not fit', async () => {
  const { echo, save } = await echoWith({ type: 'replace', find: 'café', with: 'thé $&' });
  for (const charset of ['windows-1252', 'utf-16le', 'utf-16be', 'gb18030']) {
    const { body } = await echo(iconv.encode('à café €', charset), `text/plain; charset=${charset}`);
    expect(body, charset).toEqual(iconv.encode('à thé $& €', charset));
  }
  expect((await echo(Buffer.from('\ufeffcafé'), 'text/plain')).body).toEqual(Buffer.from('\ufeffthé $&'));
  const broken = (text) => Buffer.concat([Buffer.from([0xff, 0x80]), Buffer.from(text)]);
  expect((await echo(broken('café'), 'application/json')).body).toEqual(broken('thé $&'));

  // The second byte of 表 in Shift JIS is a backslash.
  await save({ type: 'replace', find: '\\', with: '/' });
  const japanese = await echo(iconv.encode('表\\', 'shift_jis'), 'text/plain; charset=shift_jis');
  expect(iconv.decode(japanese.body, 'shift_jis')).toBe('表/');

  await save({ type: 'replace', find: 'CAF(.)', with: '猫$1', regex: true, ignoreCase: true });
  expect(await echo(Buffer.from('<meta charset=latin1>café', 'latin1'), 'text/html')).toMatchObject({
    text: '<meta charset=latin1>猫é',
    headers: { 'content-type': 'text/html; charset=utf-8' },
  });
});

test('binary, damaged, partial and huge bodies pass byte for byte', async () => {
  const { echo } = await echoWith(catToDog);
  const cases = [
    [Buffer.from('\x89PNG cat', 'latin1'), 'image/png'],
    [Buffer.from('\0cat'), 'application/octet-stream'],
    [zlib.gzipSync('cat'.repeat(99)).subarray(0, -6), 'text/plain', { 'Content-Encoding': 'gzip' }],
    [Buffer.from('cat'), 'text/plain', { 'Content-Encoding': 'unheard-of' }],
    [Buffer.from('cat'), 'text/plain', { 'Content-Range': 'bytes 0-2/9' }],
    [Buffer.alloc(33 * 2 ** 20, 'cat'), 'text/plain'],
    [zlib.gzipSync(Buffer.alloc(33 * 2 ** 20, 'cat')), 'text/plain', { 'Content-Encoding': 'gzip' }],
  ];
  for (const [body, type, headers] of cases)
    expect((await echo(body, type, headers)).body.equals(body), type).toBe(true);
});

test('a request body is changed and its length corrected', async () => {
  const { get, origin } = await withRules({ ...catToDog, on: 'request' });
  await get('/', { method: 'POST', body: '{"pet":"cat"}', headers: { 'Content-Type': 'application/json' } });
  expect(origin.seen[0]).toMatchObject({ body: Buffer.from('{"pet":"doggy"}'), headers: { 'content-length': '15' } });
});

test('a body that the origin cuts off is cut off for the client too', async () => {
  const { get } = await withRules(catToDog, (_, response) => {
    response.writeHead(200, { 'Content-Length': 99 }).write('cat', () => response.destroy());
  });
  await expect(get()).rejects.toThrow();
});

test.each([
  ['text/event-stream', catToDog, false],
  ['text/event-stream', { ...catToDog, regex: true }, true],
  ['application/x-ndjson', catToDog, false],
])('a stream of %s is changed as it comes (%j, gzip %s)', async (type, rule, gzip) => {
  let send;
  const { origin, port } = await withRules(rule, (_, response) => {
    response.writeHead(200, { 'Content-Type': type, ...(gzip && { 'Content-Encoding': 'gzip' }) }).flushHeaders();
    const out = gzip ? zlib.createGzip({ flush: zlib.constants.Z_SYNC_FLUSH }) : response;
    if (gzip) out.pipe(response);
    send = (text) => (text ? out.write(text) : out.end());
  });
  const [response] = await once(
    http.get({ host: '127.0.0.1', port, path: `${origin.url}/`, agent: false }),
    'response',
  );
  let received = '';
  response.setEncoding('utf8').on('data', (text) => (received += text));
  send('data: cat é\n\ndata: c');
  await until(() => received.includes('data: doggy é\n\n'));
  send('at\n\nca');
  await until(() => received.includes('data: doggy\n\n'));
  send();
  await once(response, 'end');
  expect(received).toBe('data: doggy é\n\ndata: doggy\n\nca');
});
