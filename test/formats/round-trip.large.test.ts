import zlib from 'node:zlib';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { storedSession } from '../capture/seed.ts';
import { noiseOf } from '../rig/noise.ts';
import { exported, harFaults, readAll } from './files.ts';

const keepSecrets = true;
const from = (characters, options) => fc.string({ unit: fc.constantFrom(...characters), ...options });
const text = fc.string({ unit: 'grapheme', maxLength: 12 });
const ms = fc.integer({ min: 0, max: 5e6 }).map((micro) => micro / 1000);
const header = fc.tuple(
  from('abXY-_1', { minLength: 1 }),
  from(['a', ' ', ':', '"', '\\', '\xe9', '\xc3\xa9', '\xa0', ',']).map((value) => value.replace(/^ +| +$/g, '')),
);
const AWKWARD = [
  '\r\n',
  '\n',
  ' ',
  'a',
  'é',
  '😀',
  '\ufeff',
  '\0',
  '-----',
  'HTTP/1.1 200',
  'b64_',
  '"',
  '\\',
  '\u00a0',
  '----- Start WebSurge Options -----',
];
const bytes = fc
  .oneof(fc.uint8Array({ maxLength: 40 }), from(AWKWARD, { maxLength: 6 }))
  .map((content) => Buffer.from(content));
const message = fc.record({
  direction: fc.constantFrom('send', 'receive'),
  opcode: fc.constantFrom(1, 2, 8, 9, 10),
  time: fc.integer({ min: 0, max: 1e9 }).map((time) => 1.7e12 + time),
  data: bytes,
});

const sessionParts = fc.record({
  url: fc.webUrl({ withQueryParameters: true }),
  method: fc.constantFrom('GET', 'POST', 'PATCH', 'M-SEARCH'),
  status: fc.constantFrom(0, 200, 302, 404, 599),
  requestHeaders: fc.array(header, { maxLength: 4 }),
  responseHeaders: fc.array(header, { maxLength: 4 }),
  requestBody: bytes,
  body: bytes,
  messages: fc.array(message, { maxLength: 3 }),
  timings: fc.record({
    blocked: ms,
    dns: fc.oneof(fc.constant(-1), ms),
    connect: ms,
    tls: fc.oneof(fc.constant(-1), ms),
    send: ms,
    wait: ms.map((wait) => Math.ceil(wait + 1)),
    receive: ms,
  }),
  comment: fc.option(text.filter(Boolean), { nil: undefined }),
  tags: fc.option(fc.array(text, { maxLength: 2 }), { nil: undefined }),
  client: fc.record({ address: fc.ipV4(), port: fc.nat(65_535), process: fc.record({ pid: fc.nat(), name: text }) }),
  server: fc.record({ address: fc.oneof(fc.ipV4(), fc.constant('::1')), port: fc.nat(65_535) }),
});

const sessions = fc.array(sessionParts, { maxLength: 4 }).map((list) =>
  list.map((parts, index) => {
    const duration =
      Math.round(Object.values(parts.timings).reduce((sum, phase) => sum + Math.max(0, phase), 0) * 1000) / 1000;
    const failure = parts.status
      ? {}
      : { state: 'failed', error: { cause: 'dns', message: 'No such host.' }, body: '' };
    return storedSession({ ...parts, ...failure, id: index + 1, startedAt: 1.7e12 + index, duration });
  }),
);

const plain = (session) => ({
  record: session.record,
  request: session.body('request')[0],
  response: session.body('response')[0],
  messages: session.messages(),
});

it.each(['har', 'saz'])('%s keeps every session whole', (extension) =>
  fc.assert(
    fc.asyncProperty(sessions, async (list) => {
      const { file, text } = await exported(`out.${extension}`, list, { keepSecrets });
      if (extension === 'har') expect(harFaults(JSON.parse(text))).toEqual([]);
      const read = await readAll(file);
      expect(read.warnings).toEqual([]);
      expect(read.sessions).toEqual(list.map(plain));
    }),
    { numRuns: 80 },
  ),
);

it('raw keeps every request whole', () =>
  fc.assert(
    fc.asyncProperty(
      sessions.filter((list) => list.length > 0),
      async (list) => {
        const { sessions: read } = await readAll((await exported('out.websurge', list, { keepSecrets })).file);
        const requestOf = ({ record, request }) => ({ ...record.request, httpVersion: undefined, body: request });
        expect(read.map(requestOf)).toEqual(list.map(plain).map(requestOf));
      },
    ),
    { numRuns: 200 },
  ));

it.each(['har', 'saz', 'txt'])('%s keeps bodies that are too large to hold', async (extension) => {
  const prose = Buffer.from(`${'é"😀\\\n\u0001x'.repeat(350_000)}.`);
  const parts = [prose, Buffer.from('line é\r\n.'.repeat(500_000)), noiseOf(5e6 + 1)].map((body) => ({
    method: 'PUT',
    requestBody: body,
    body,
  }));
  const { sessions: read } = await readAll((await exported(`big.${extension}`, parts, { keepSecrets })).file);
  expect(read.map(({ request }, index) => request.equals(parts[index].body))).toEqual([true, true, true]);
  if (extension !== 'txt')
    expect(read.map(({ response }, index) => response.equals(parts[index].body))).toEqual([true, true, true]);
});

it.each(['har', 'saz'])('%s keeps a long conversation, trailers, a cut body and a tunnel', async (extension) => {
  const messages = Array.from({ length: 4200 }, (_, index) => ({
    direction: 'send',
    opcode: 1,
    time: 1e12 + index,
    data: Buffer.from(`${index}`.padEnd(1000)),
  }));
  const response = {
    status: 200,
    statusText: 'OK',
    httpVersion: 'HTTP/1.1',
    headers: [['Transfer-Encoding', 'chunked']],
    trailers: [['grpc-status', '0']],
  };
  const list = [
    { messages },
    { response, body: 'abc', responseBody: { size: 900, cut: true } },
    { kind: 'tunnel', method: 'CONNECT', url: 'https://a.test:443' },
    {
      state: 'running',
      status: 0,
      duration: undefined,
      timings: { blocked: -1, dns: -1, connect: -1, tls: -1, send: 0, wait: 0, receive: 0 },
    },
  ].map((parts, index) => storedSession({ id: index + 1, ...parts }));
  const { sessions: read } = await readAll((await exported(`out.${extension}`, list, { keepSecrets })).file);
  // Comparing thousands of buffers byte by byte is slow.
  const brief = (session) => ({ ...session, messages: session.messages.map(({ time, data }) => `${time} ${data}`) });
  expect(read.map(brief)).toEqual(list.map(plain).map(brief));
});

it.each(['har', 'saz', 'txt'])('%s keeps a compressed request as it was sent', async (extension) => {
  const requestBody = zlib.gzipSync('hello');
  const parts = [{ method: 'POST', requestHeaders: [['Content-Encoding', 'gzip']], requestBody }];
  const [{ record, request }] = (await readAll((await exported(`out.${extension}`, parts)).file)).sessions;
  expect([request, record.requestBody, record.request.headers]).toEqual([
    requestBody,
    { size: requestBody.length },
    parts[0].requestHeaders,
  ]);
});
