// Chromium is the judge: whatever it makes of a response directly, it must make of it through Tapline.
import { createHash } from 'node:crypto';
import net from 'node:net';
import tls from 'node:tls';
import { gzipSync } from 'node:zlib';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { serve } from '../rig/origins.ts';
import { pki } from '../rig/pki.ts';
import { until } from '../rig/until.ts';
import { useBrowser } from './rig/browser.ts';

const HEAD = 'HTTP/1.1 200 OK\r\n';
const withHeader = (lines) => `${HEAD}${lines}\r\nContent-Length: 4\r\n\r\nbody`;
const withStatus = (line) => `${line}\r\nX-A: 1\r\nContent-Length: 4\r\n\r\nbody`;
const chunked = (body, more = '') => `${HEAD}${more}Transfer-Encoding: chunked\r\n\r\n${body}`;
const framed = (lines) => `${HEAD}${lines}\r\n\r\nbody`;
const zipped = gzipSync('body').toString('latin1');

const RESPONSES = {
  'LF line ends': 'HTTP/1.1 200 OK\nX-A: 1\nContent-Length: 4\n\nbody',
  'mixed line ends': 'HTTP/1.1 200 OK\r\nX-A: 1\nContent-Length: 4\n\r\nbody',
  'a bare CR': withHeader('X-A: 1\rX-B: 2'),
  'junk before the status line': withStatus('\r\n\r\nHTTP/1.1 200 OK'),
  'a byte-order mark first': withStatus('\xef\xbb\xbfHTTP/1.1 200 OK'),
  'lower-case http': withStatus('http/1.1 200 ok'),
  'no reason': withStatus('HTTP/1.1 201'),
  'no status': withStatus('HTTP/1.1'),
  'no version': withStatus('HTTP 404 Gone'),
  'HTTP/2.0 in text': withStatus('HTTP/2.0 200 OK'),
  'extra spaces': withStatus('HTTP/1.1   202   Fine  '),
  'reason without a space': withStatus('HTTP/1.1 200OK'),
  'a non-ASCII reason': withStatus('HTTP/1.1 200 Gr\xfc\xdfe\x01'),
  'status 999': withStatus('HTTP/1.1 999 Denied'),
  'status 600': withStatus('HTTP/1.1 600 Odd'),
  'a folded header': withHeader('X-A: 1\r\n  2\r\n\t3'),
  'a folded first line': withHeader(' X-A: 1'),
  'a space before the colon': withHeader('X-A : 1'),
  'a space in a name': withHeader('X A: 1\r\nX-B: 2'),
  'a non-ASCII name': withHeader('X-\xe9: 1\r\nX-B: 2'),
  'no colon': withHeader('nonsense\r\nX-B: 2'),
  'an empty name': withHeader(': 1\r\n:status: 500\r\nX-B: 2'),
  'a second status line': withHeader('HTTP/1.1 404 Gone\r\nX-B: 2'),
  'non-ASCII and empty values': withHeader('X-A: caf\xc3\xa0\r\nX-B:\r\nX-C: \t1 \t'),
  'a control character': withHeader('Other: a\x01\x7fb'),
  'repeated single headers': withHeader(
    'Content-Type: text/plain\r\nETag: "a"\r\nContent-Type: text/html\r\nETag: "b"',
  ),
  'a huge header': withHeader(`X-A: ${'h'.repeat(200_000)}`),
  'two thousand headers': withHeader(Array.from({ length: 2000 }, (_, index) => `X-${index}: 1`).join('\r\n')),
  'equal lengths': withHeader('Content-Length: 4'),
  'a list of equal lengths': framed('Content-Length: 4, 4'),
  'different lengths': withHeader('Content-Length: 3'),
  'a word for a length': framed('Content-Length: four'),
  'a negative length': framed('Content-Length: -1'),
  'a signed length': framed('Content-Length: +2'),
  'an empty length': framed('Content-Length:'),
  'a padded length': framed('Content-Length: 0004'),
  'a length too small': framed('Content-Length: 2'),
  'a length too large': framed('Content-Length: 9'),
  'no length': framed('X-A: 1'),
  'identity coding': withHeader('Transfer-Encoding: identity'),
  'chunks and a length': chunked('4\r\nbody\r\n0\r\n\r\n', 'Content-Length: 1\r\n'),
  'chunked twice': chunked('4\r\nbody\r\n0\r\n\r\n', 'Transfer-Encoding: chunked\r\n'),
  'chunked not last': `${HEAD}Transfer-Encoding: Chunked, identity\r\n\r\n4\r\nbody\r\n0\r\n\r\n`,
  'chunked in HTTP/1.0': 'HTTP/1.0 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n4\r\nbody\r\n0\r\n\r\n',
  'sloppy chunks': chunked('02  \nbo\n2;a="b"\r\ndy\r\n000\nbad trailer\n\n'),
  'a bad chunk size': chunked('zz\r\nbody\r\n0\r\n\r\n'),
  'no last chunk': chunked('4\r\nbody\r\n'),
  'gzip with a tail': `${HEAD}Content-Encoding: gzip\r\n\r\n${zipped}tail`,
  'an unknown coding': withHeader('Content-Encoding: utf-8'),
  'an unasked 100': `HTTP/1.1 100 Continue\r\n\r\nHTTP/1.1 199 Odd\r\nX-B: 1\r\n\r\n${withHeader('X-A: 1')}`,
  'a 204 with a body': withStatus('HTTP/1.1 204 No Content'),
  'a 205 with a body': withStatus('HTTP/1.1 205 Reset'),
  'a 205 with no framing': 'HTTP/1.1 205 Reset\r\n\r\n',
  'a 304 with chunks': 'HTTP/1.1 304 Same\r\nTransfer-Encoding: chunked\r\n\r\n0\r\n\r\n',
  'a head cut short': `${HEAD}X-A: 1\r\n`,
  'a NUL in a header': withHeader('X-A: a\0b'),
  'a radio stream': 'ICY 200 OK\r\n\r\nbody',
  'no head at all': 'just some text',
  nothing: '',
};

const rig = useBrowser('chromium', { capture: false, trustOrigins: true });
const origins = {};

beforeAll(async () => {
  const answer = (socket) =>
    socket
      .on('error', () => {})
      .once('data', (request) => {
        const name = decodeURIComponent(/^GET \/(\S*)/.exec(request)?.[1] ?? '');
        socket.end(RESPONSES[name] ?? `${HEAD}Content-Type: text/html\r\n\r\n<link rel=icon href=data:,>`, 'latin1');
      });
  origins.http = await serve(net.createServer(answer), { manual: true });
  origins.https = await serve(tls.createServer({ key: pki().trusted.key, cert: pki().trusted.cert }, answer), {
    manual: true,
  });
});
afterAll(() => Promise.all(Object.values(origins).map((origin) => origin.close())));

async function fetchEach(names) {
  const results = {};
  for (const name of names) {
    try {
      const response = await fetch(encodeURIComponent(name), { cache: 'no-store' });
      const headers = [...response.headers].filter(([header]) => /^(x-|etag|content-type)/.test(header));
      const result = { status: response.status, headers, body: await response.text() };
      results[name] = response.headers.has('x-tapline-error') ? 'failed' : result;
    } catch {
      results[name] = 'failed';
    }
  }
  return results;
}

async function loadAll() {
  const results = {};
  for (const [scheme, { port }] of Object.entries(origins)) {
    const page = await rig.open(`${scheme}://localhost:${port}/`);
    for (const [name, result] of Object.entries(await page.evaluate(fetchEach, Object.keys(RESPONSES)))) {
      const text = JSON.stringify(result);
      results[`${scheme}: ${name}`] = text.length > 500 ? createHash('sha1').update(text).digest('hex') : text;
    }
    await page.close();
  }
  return results;
}

test('every sloppy response gives the same result with and without Tapline', async () => {
  const direct = await loadAll();
  await rig.setCapture(true);
  expect(await loadAll()).toEqual(direct);
  const loaded = Object.values(direct).filter((result) => result !== '"failed"');
  expect(loaded.length).toBeGreaterThan(90);
  await until(async () => (await rig.status()).activity.sessions > loaded.length, 'the sessions');
});
