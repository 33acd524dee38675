// Each browser is the judge: whatever it makes of an HTTP/2 response directly, it must make of it through Tapline.
import { describe, expect, test } from 'vitest';
import {
  DATA,
  END_HEADERS,
  END_STREAM,
  frame,
  frameOrigin,
  GOAWAY,
  HEADERS,
  literalBlock,
  numbersFrame,
  OK,
  RST_STREAM,
} from '../rig/http2-frames.ts';
import { until } from '../rig/until.ts';
import { FAMILIES, useBrowser } from './rig/browser.ts';

// Each of these gives a function that makes the frame for a stream.
const head =
  (fields, flags = 0) =>
  (id) =>
    frame(HEADERS, flags | END_HEADERS, id, literalBlock(fields));
const data =
  (text, flags = 0) =>
  (id) =>
    frame(DATA, flags, id, text);
const reset = (code) => (id) => numbersFrame(RST_STREAM, id, code);

const BODY = data('body', END_STREAM);
const length = (value) => ['content-length', String(value)];
const withFields = (...fields) => [head([OK, ...fields]), BODY];
const withStatus = (status, ...fields) => [head([[':status', status], ...fields]), BODY];

const RESPONSES = {
  'a right length': withFields(length(4)),
  'a length too small': withFields(length(2)),
  'a length of 0': withFields(length(0)),
  'a length too large': withFields(length(9)),
  'a length and no body': [head([OK, length(9)], END_STREAM)],
  'equal lengths': withFields(length(4), length(4)),
  'different lengths': withFields(length(4), length(3)),
  'a list of lengths': withFields(length('4, 4')),
  'a word for a length': withFields(length('four')),
  'a negative length': withFields(length(-1)),
  'a 204 with a length': [head([[':status', '204'], length(4)], END_STREAM)],
  'a 204 with a body': withStatus('204'),
  'a 304 with a body': withStatus('304', length(4)),
  'a 205 with a body': withStatus('205'),
  'status 999': withStatus('999'),
  'a status with a reason': withStatus('200 OK'),
  'a word for a status': withStatus('fine'),
  'no status': [head([['x-a', '1']]), BODY],
  'a 101 first': [head([[':status', '101']]), ...withFields()],
  'early hints': [head([[':status', '103']]), ...withFields(['x-a', '1'])],
  'only early hints': [head([[':status', '103']], END_STREAM)],
  'a Connection header': withFields(['connection', 'keep-alive'], ['keep-alive', 'timeout=5']),
  'an Upgrade header': withFields(['upgrade', 'h2,h2c']),
  'a Transfer-Encoding header': withFields(['transfer-encoding', 'chunked']),
  'a Host header': withFields(['host', 'example.test']),
  'a capital letter in a name': withFields(['X-A', '1']),
  'a space in a name': withFields(['x a', '1']),
  'a control character': withFields(['x-a', 'a\x01b']),
  'a line break': withFields(['x-a', 'a\r\nx-b: 1']),
  'a non-ASCII value': withFields(['x-a', 'caf\xc3\xa0']),
  'an empty value': withFields(['x-a', '']),
  'an unknown pseudo-header': withFields([':odd', '1']),
  'a late status': [head([['x-a', '1'], OK]), BODY],
  'two statuses': withFields([':status', '404']),
  padding: [head([OK]), data('\x03body\0\0\0', END_STREAM | 8)],
  'empty frames': [head([OK]), data(''), data('body'), data('', END_STREAM)],
  'an unknown frame': [head([OK]), (id) => frame(0xf1, 0xff, id, 'odd'), BODY],
  trailers: [head([OK]), data('body'), head([['x-a', '1']], END_STREAM)],
  'a status in the trailers': [head([OK]), data('body'), head([OK, ['x-a', '1']], END_STREAM)],
  'empty trailers': [head([OK]), data('body'), head([], END_STREAM)],
  'a body before the head': [data('body'), head([OK], END_STREAM)],
  'a quiet reset after the end': [...withFields(), reset(0)],
  'a failure after the end': [...withFields(), reset(2)],
  'a quiet reset for an end': [head([OK]), data('body'), reset(0)],
  'a quiet reset in a body with a length': [head([OK, length(9)]), data('body'), reset(0)],
  'a failure in the body': [head([OK]), data('body'), reset(2)],
  'a GOAWAY first': [(id) => numbersFrame(GOAWAY, 0, id, 0), ...withFields()],
};

/** The results that docs/network.md lists as different with Tapline. The browsers disagree on each of them. */
const DIFFERENCES = {
  chromium: { 'a 204 with a body': '[204,[],""]', 'a 304 with a body': '[304,[["content-length","4"]],""]' },
  firefox: { 'a 101 first': 'failed', 'an unknown pseudo-header': '[200,[],"body"]', 'two statuses': 'failed' },
};

const PAGE = [head([OK, ['content-type', 'text/html']]), data('<link rel=icon href=data:,>', END_STREAM)];

async function fetchEach(names) {
  const results = {};
  for (const name of names) {
    try {
      const response = await fetch(encodeURIComponent(name), { cache: 'no-store' });
      const headers = [...response.headers].filter(([header]) => header !== 'x-firefox-spdy');
      results[name] = JSON.stringify([response.status, headers, await response.text()]);
    } catch {
      results[name] = 'failed';
    }
  }
  return results;
}

describe.each(FAMILIES)('in %s', (family) => {
  const rig = useBrowser(family, { capture: false, trustOrigins: true });

  async function loadAll() {
    const origin = await frameOrigin((peer, id, path) => {
      peer.write(...(RESPONSES[decodeURIComponent(path.slice(1))] ?? PAGE).map((make) => make(id)));
    });
    const page = await rig.open(origin.url);
    return page.evaluate(fetchEach, Object.keys(RESPONSES));
  }

  test('sloppy HTTP/2 responses give the same results with and without Tapline', async () => {
    const direct = await loadAll();
    await rig.setCapture(true);
    expect(await loadAll()).toEqual({ ...direct, ...DIFFERENCES[family] });
    const loaded = Object.values(direct).filter((result) => result !== 'failed');
    expect(loaded.length).toBeGreaterThan(20);
    await until(async () => (await rig.status()).activity.sessions > loaded.length, 'the sessions');
  });
});
