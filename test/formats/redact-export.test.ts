import zlib from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { openSessionFile } from '../../native-host/formats/read.ts';
import { writeSessions } from '../../native-host/formats/write.ts';
import { noiseOf } from '../rig/noise.ts';
import { contentOf, exported, exportedHar, harFaults, pathFor, readAll } from './files.ts';

const TOKEN = 'tK9+/xQ2=zLm4pR7';
const JSON_TYPE = ['Content-Type', 'application/json'];
const signedIn = { requestHeaders: [['Authorization', `Bearer ${TOKEN}`]] };
const bodyAfter = async (parts, options) => contentOf((await exportedHar(parts, options)).entries[0].response.content);
const message = (opcode, data) => ({ direction: 'send', opcode, time: 1e12, data: Buffer.from(data) });

describe('a value that recurs', () => {
  it.each([
    ['as it is', TOKEN],
    ['percent-encoded', encodeURIComponent(TOKEN)],
    ['in lower-case and partial escapes', 'tK9%2b/xQ2%3dzLm4pR7'],
    ['percent-encoded twice', encodeURIComponent(encodeURIComponent(TOKEN))],
    ['with JSON escapes', String.raw`tK9\u002B\/xQ2\u003dzLm4pR7`],
    ['with HTML escapes', 'tK9&#43;&#x2F;xQ2&#61;zLm4pR7'],
  ])('is replaced %s, before the place that gives it away', async (_, spelled) => {
    expect(String(await bodyAfter([{ body: `<p>${spelled}</p>` }, signedIn]))).toBe('<p>__REDACTED_1__</p>');
  });

  it.each(['', 'a', 'ab'])('is replaced inside base64 after %j', async (lead) => {
    const body = await bodyAfter([{ body: Buffer.from(`${lead}${TOKEN} and more`).toString('base64') }, signedIn]);
    expect(String(body)).toMatch(/^.{0,3}__REDACTED_1__.{12,16}$/);
  });

  it('includes the password in Basic credentials', async () => {
    const requestHeaders = [['Authorization', `Basic ${btoa('ann:swordfish')}`]];
    expect(String(await bodyAfter([{ requestHeaders, body: 'ann, swordfish, swordfishing' }]))).toBe(
      'ann, __REDACTED_2__, swordfishing',
    );
  });

  it('is not a short or common cookie value', async () => {
    const values = [
      '1',
      'true',
      'en-US',
      'dark',
      'accepted',
      '1700000000',
      '1920x1080',
      'Europe/Amsterdam',
      'www.example.test',
      '2024-03-01',
    ];
    const cookie = values.map((value, index) => `c${index}=${value}`).join('; ');
    const body = JSON.stringify([1, true, 1700000000, ...values]);
    const { entries } = await exportedHar([
      { requestHeaders: [['Cookie', cookie]], responseHeaders: [JSON_TYPE], body },
    ]);
    expect(entries[0].response.content.text).toBe(body);
    expect(entries[0].request.cookies.map(({ value }) => value)).toEqual(
      values.map((_, index) => `__REDACTED_${index + 1}__`),
    );
  });

  it('keeps the length of a binary body', async () => {
    const framed = (text) => Buffer.concat([Buffer.from([0x0a, 16]), Buffer.from(text), Buffer.from([0, 0xff])]);
    expect(await bodyAfter([{ body: framed(TOKEN) }, signedIn])).toEqual(framed('__REDACTED_1____'));
  });

  it.each(['le', 'be'])('is found in UTF-16%s', async (order) => {
    const wide = (text) => (order === 'le' ? Buffer.from(text, 'utf16le') : Buffer.from(text, 'utf16le').swap16());
    const body = wide(`\ufeff{"password":"pw","é":"${TOKEN}"}`);
    expect(await bodyAfter([{ body }, signedIn])).toEqual(
      wide('\ufeff{"password":"__REDACTED_1__","é":"__REDACTED_2__"}'),
    );
  });

  it('is found at every offset of a large body, among thousands of others', async () => {
    const secrets = Array.from({ length: 30_000 }, (_, index) => `session-${String(index).padStart(8, '0')}`);
    const body = JSON.stringify(
      secrets.map((secret, index) => ({ seen: secret, pad: '.'.repeat(index % 29), token: secret })),
    );
    const rows = JSON.parse(await bodyAfter([{ responseHeaders: [JSON_TYPE], body }]));
    const isRight = ({ seen, pad, token }, index) =>
      seen === `__REDACTED_${index + 1}__` && token === seen && pad.length === index % 29;
    expect(rows.filter(isRight)).toHaveLength(secrets.length);
  });
});

describe.each(['har', 'saz', 'websurge'])('a %s export', (extension) => {
  it('has the secret in no place, and one placeholder for it', async () => {
    const echo = `see ${TOKEN}`;
    const packed = zlib.gzipSync(JSON.stringify({ echo }));
    const compressed = [JSON_TYPE, ['Content-Encoding', 'gzip'], ['Content-Length', String(packed.length)]];
    const session = {
      url: `https://a.test/${encodeURIComponent(TOKEN)}`,
      method: 'POST',
      requestHeaders: [['X-Trace', echo], ...compressed],
      requestBody: packed,
      body: packed,
      response: {
        status: 200,
        statusText: echo,
        httpVersion: 'HTTP/2',
        headers: compressed,
        trailers: [['x-a', echo]],
        interim: [{ status: 103, headers: [['link', echo]] }],
      },
      messages: [message(1, echo), message(2, echo), message(8, `\x03\x03${echo}`)],
      error: { cause: 'reset', message: echo, fix: echo },
      browser: { tabId: 1, pageId: 'p', initiator: echo },
      comment: echo,
      tags: [echo],
      changes: [
        { by: 'Rule', what: 'Set a header', header: 'X-Api-Key', before: 'only-here', after: TOKEN },
        { by: 'Rule', what: 'Edit', before: echo },
      ],
      cacheMiss: { nearest: { method: 'GET', url: echo } },
    };
    const pages = [{ id: 'p', tabId: 1, url: `https://a.test/?q=${TOKEN}`, title: echo, startedAt: 1e12 }];
    const { file, text, report } = await exported(`out.${extension}`, [session, signedIn], { pages });
    const read = await readAll(file);
    const bytes = read.sessions.flatMap(({ request, response, messages }) => [
      request,
      response,
      ...messages.map(({ data }) => data),
    ]);
    expect([text, JSON.stringify(read), ...bytes, JSON.stringify(report)].join()).not.toMatch(/zLm4pR7|only-here/);
    const [first, second] = read.sessions;
    expect(JSON.parse(first.request)).toEqual({ echo: 'see __REDACTED_1__' });
    // The search above would miss a secret in a body that was left compressed.
    if (extension !== 'websurge') expect(JSON.parse(first.response)).toEqual({ echo: 'see __REDACTED_1__' });
    expect(first.record.request.headers.slice(1)).toEqual([
      JSON_TYPE,
      ['Content-Length', String(first.request.length)],
    ]);
    expect(second.record.request.headers).toEqual([['Authorization', 'Bearer __REDACTED_1__']]);
    expect(report.redaction.replaced[0]).toMatchObject({
      placeholder: '__REDACTED_1__',
      kind: 'header',
      name: 'X-Api-Key',
      session: 1,
    });
  });

  it('is the same as with secrets kept, when there are none', async () => {
    const parts = [
      {
        requestBody: noiseOf(300_000),
        method: 'PUT',
        responseHeaders: [['Content-Type', 'image/png']],
        body: noiseOf(3e6),
      },
      { responseHeaders: [['Content-Encoding', 'br']], body: zlib.brotliCompressSync('{ "n": 1.0 }') },
    ];
    const [redacted, kept] = [
      await exported(`a.${extension}`, parts),
      await exported(`a.${extension}`, parts, { keepSecrets: true }),
    ];
    expect(redacted.text === kept.text).toBe(true);
    expect(redacted.report.redaction).toEqual({ secrets: 0, places: 0, replaced: [] });
  });
});

it('corrects every length in a HAR, which stays valid', async () => {
  const form = 'user=ann&password=pw';
  const { har, entries } = await exportedHar([
    {
      url: 'https://a.test/?token=t',
      requestHeaders: [
        ['Content-Type', 'application/x-www-form-urlencoded'],
        ['content-length', '20'],
      ],
      requestBody: form,
      responseHeaders: [JSON_TYPE, ['Content-Length', '14'], ['Set-Cookie', 'sid=s; HttpOnly']],
      body: '{"token":"é"}',
    },
  ]);
  const [{ request, response }] = entries;
  expect(harFaults(har)).toEqual([]);
  expect(request).toMatchObject({
    bodySize: 32,
    headers: [{}, { value: '32' }],
    queryString: [{ value: '__REDACTED_1__' }],
  });
  expect(request.postData.params[1]).toEqual({ name: 'password', value: '__REDACTED_3__' });
  expect(response).toMatchObject({
    bodySize: 26,
    content: { size: 26 },
    cookies: [{ value: '__REDACTED_2__', httpOnly: true }],
  });
  expect(response.headers[1].value).toBe('26');
});

it('lets out only what it could check of a body that does not decode', async () => {
  const stream = zlib.gzipSync(`{"token":"abc","pad":"${noiseOf(9000).toString('hex')}"}`);
  const coded = (coding, body) => ({ responseHeaders: [['Content-Encoding', coding]], body });
  const parts = [
    coded('gzip', stream.subarray(0, 5000)),
    coded('gzip', '{"token":"abc"}'),
    coded('dcb', zlib.brotliCompressSync(TOKEN)),
  ];
  const { entries, report } = await exportedHar(parts);
  expect(entries.map(({ response }) => response.content.text.slice(0, 25))).toEqual([
    '{"token":"__REDACTED_1__"',
    '{"token":"__REDACTED_1__"',
    '',
  ]);
  expect(report.warnings).toEqual([{ entry: 3, message: expect.stringContaining('could not be checked') }]);
});

it('takes the names and patterns of the user', async () => {
  const redaction = { names: ['x-tenant', 'Ssn'], patterns: ['acct-\\d+', '(?i)REF (\\w+)', 'Zoë'.normalize('NFD')] };
  const parts = [{ requestHeaders: [['X-Tenant', 'acme']], body: '{"ssn":"1","a":"acct-77, ref abc, Zoë"}' }];
  const { entries } = await exportedHar(parts, { redaction });
  expect(entries[0].request.headers[0].value).toBe('__REDACTED_1__');
  expect(entries[0].response.content.text).toBe(
    '{"ssn":"__REDACTED_2__","a":"__REDACTED_3__, ref __REDACTED_4__, __REDACTED_5__"}',
  );
  await expect(exportedHar(parts, { redaction: { patterns: ['('] } })).rejects.toMatchObject({ code: 'usage' });
});

it('keeps the placeholders of an earlier export, and gives none a second meaning', async () => {
  const first = await exportedHar([{ ...signedIn, body: 'acct-77' }]);
  const source = await openSessionFile(first.file);
  const again = pathFor('again.har');
  await writeSessions(again, source, { redaction: { patterns: ['acct-\\d+'] } }).finally(source.close);
  const [{ record, response }] = (await readAll(again)).sessions;
  expect([record.request.headers[0][1], String(response)]).toEqual(['Bearer __REDACTED_1__', '__REDACTED_2__']);
});

it('keeps any JSON valid, and any password out of it', async () => {
  const password = fc.string({
    unit: fc.oneof(fc.constantFrom(...'"\\/%&+=,:{}[] n'), fc.string({ unit: 'grapheme', minLength: 1, maxLength: 1 })),
    maxLength: 12,
  });
  const patterns = fc.subarray(['\\d', '.,.', 'e', '\\\\', '":', 'u00']);
  await fc.assert(
    fc.asyncProperty(fc.jsonValue(), password, patterns, async (noise, middle, list) => {
      const secret = `Qz7${middle}Wy9`;
      const copies = [secret, encodeURIComponent(secret), JSON.stringify({ nested: secret })];
      const body = JSON.stringify({ copies, noise, password: secret, nested: JSON.stringify({ token: secret }) });
      const parts = [{ responseHeaders: [JSON_TYPE], body }];
      const plain = JSON.parse(await bodyAfter(parts));
      expect(JSON.stringify(plain)).not.toMatch(/Qz7|Wy9/);
      expect(JSON.stringify(plain.noise)).toBe(JSON.stringify(noise));
      expect(JSON.parse(await bodyAfter(parts, { redaction: { patterns: list } }))).toBeTypeOf('object');
    }),
    { numRuns: 150 },
  );
});
