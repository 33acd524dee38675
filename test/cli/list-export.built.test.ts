import { once } from 'node:events';
import fs from 'node:fs';
import net from 'node:net';
import path from 'node:path';
import zlib from 'node:zlib';
import { expect, it } from 'vitest';
import { contentOf, foreignEntry, foreignHar, harFaults, named, pathFor, readAll, saved } from '../formats/files.ts';
import { literalOrigin } from '../proxy/rig.ts';
import { runCli, spawnCli, startCliProxy } from '../rig/cli.ts';
import { fetchThrough } from '../rig/client.ts';
import { scratchFolder } from '../rig/engine.ts';
import { noiseOf } from '../rig/noise.ts';
import { startOrigin } from '../rig/origins.ts';
import { until } from '../rig/until.ts';

const jsonLines = (text) =>
  text
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
const SIGNED_IN = foreignHar([
  foreignEntry({ request: { url: 'https://a.test/me', headers: named({ Authorization: 'Bearer s3cr3t-value' }) } }),
  foreignEntry({ request: { url: 'https://b.test/acct-7' }, response: { status: 500, content: { text: 'oops' } } }),
]);

it('lists and exports the newest capture, with every body byte for byte', async () => {
  const env = { TAPLINE_HOME: scratchFolder() };
  expect(await runCli(['list'], { env })).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('Nothing has been captured'),
  });
  const [upload, download] = [noiseOf(70_000), noiseOf(3e6)];
  const origin = await startOrigin((request, response) => {
    request
      .resume()
      .on('end', () => response.writeHead(201, { 'content-encoding': 'gzip' }).end(zlib.gzipSync(download)));
  });
  const proxy = await startCliProxy([], { env });
  await fetchThrough(proxy, `${origin.url}/up`, { method: 'PUT', body: upload, h2: true });
  await proxy.stop();

  const listed = await runCli(['list', '--json'], { env });
  expect(jsonLines(listed.stdout)).toMatchObject([{ id: 1, method: 'PUT', url: `${origin.url}/up`, status: 201 }]);
  const captures = path.join(env.TAPLINE_HOME, 'captures');
  const id = fs.readdirSync(captures).find((name) => /^\d/.test(name));
  expect((await runCli(['list', '--json', id], { env })).stdout).toBe(listed.stdout);
  expect((await runCli(['list', '--json', path.join(captures, id, 'capture.sqlite')])).stdout).toBe(listed.stdout);

  const out = pathFor('out.har');
  expect(await runCli(['export', '-o', out], { env })).toMatchObject({ status: 0, stdout: '' });
  const har = JSON.parse(fs.readFileSync(out, 'utf8'));
  const [{ request, response }] = har.log.entries;
  expect(harFaults(har)).toEqual([]);
  expect([contentOf(request.postData).equals(upload), contentOf(response.content).equals(download)]).toEqual([
    true,
    true,
  ]);
});

it('filters, also by body, and reads standard input', async () => {
  const { child, exited } = spawnCli(['list', '-', '--filter', 'body:oops']);
  child.stdin.end(SIGNED_IN);
  expect((await exited).stdout).toMatch(/^ +2 +500 +GET +4 B +5 ms +https:\/\/b\.test\/acct-7\n$/);
});

it('prints no character that could drive the terminal', async () => {
  const url = 'https://a.test/\x1b[2J\x9b\u202e\n';
  const file = saved(foreignHar([foreignEntry({ request: { url }, response: { content: { _file: '\x9b' } } })]));
  const [plain, json] = [await runCli(['list', file]), await runCli(['list', file, '--json'])];
  expect(plain.stdout + plain.stderr + json.stdout).toMatch(/^(?:[ -~]+\n){3}$/);
  expect(JSON.parse(json.stdout).url).toBe(url);
});

it('replaces secrets unless told to keep them, and says which', async () => {
  const env = { TAPLINE_HOME: scratchFolder() };
  fs.writeFileSync(path.join(env.TAPLINE_HOME, 'settings.json'), '{"redaction":{"patterns":["oops"]}}');
  const [file, out] = [saved(SIGNED_IN), pathFor('OUT.SAZ')];
  const { stderr } = await runCli(['export', file, '-o', out, '--redact', 'acct-\\d'], { env });
  expect(stderr).toMatch(/Replaced 3 secrets.*\n +__REDACTED_1__ +header Authorization, first in session 1/);
  const { format, sessions } = await readAll(out);
  expect([format, sessions[1].record.request.url, String(sessions[1].response)]).toEqual([
    'saz',
    'https://b.test/__REDACTED_2__',
    '__REDACTED_3__',
  ]);
  const kept = await runCli([
    'export',
    file,
    '-o',
    '-',
    '--format',
    'raw',
    '--keep-secrets',
    '--filter',
    'domain:a.test',
  ]);
  expect(kept.stdout).toMatch(
    /^GET https:\/\/a\.test\/me HTTP\/1\.1\r\nAuthorization: Bearer s3cr3t-value\r\n\r\n\r\n-{66}\r\n\r\n$/,
  );
});

it('can export a file onto itself', async () => {
  const file = saved(SIGNED_IN, 'same.har');
  await runCli(['export', file, '-o', file]);
  expect((await readAll(file)).sessions.map(({ record }) => record.request.headers)).toEqual([
    [['Authorization', 'Bearer __REDACTED_1__']],
    [],
  ]);
});

it.each([
  [['export', 'FILE', '-o', 'out.pdf'], 2, 'does not say which format'],
  [['export', 'FILE', '-o', 'out.har', '--redact', '('], 2, 'pattern is not valid'],
  [['list', 'FILE', '--filter', '(a'], 2, '^'],
  [['list', 'missing.har'], 1, 'missing.har does not exist'],
])('%j exits %i', async (args, status, words) => {
  const cwd = scratchFolder();
  const result = await runCli(
    args.map((word) => (word === 'FILE' ? saved(SIGNED_IN) : word)),
    { cwd },
  );
  expect(result).toMatchObject({ status, stdout: '', stderr: expect.stringContaining(words) });
  expect(fs.readdirSync(cwd)).toEqual([]);
});

it('leaves nothing when it is interrupted', async () => {
  // 900 MB of content from one sparse file, so that the export is still running when the signal comes.
  const file = saved(foreignHar(Array(9).fill(foreignEntry({ response: { content: { _file: 'body' } } }))));
  const body = path.join(path.dirname(file), 'body');
  fs.writeFileSync(body, '');
  fs.truncateSync(body, 1e8);
  const cwd = scratchFolder();
  const { child, exited } = spawnCli(['export', file, '--allow-files', '-o', 'out.har'], { cwd });
  await until(() => fs.readdirSync(cwd).length);
  child.kill('SIGINT');
  expect(await exited).toMatchObject({ status: 1, stderr: expect.stringContaining('Nothing was written') });
  expect(fs.readdirSync(cwd)).toEqual([]);
});

it('shows a URL of raw UTF-8 as text, and does not blame the client for a stream that Tapline ended', async () => {
  const env = { TAPLINE_HOME: scratchFolder() };
  const origin = await literalOrigin('HTTP/1.1 200 OK\r\n\r\nopen', { secure: false });
  const proxy = await startCliProxy([], { env });
  const client = net.connect(proxy.port, '127.0.0.1').on('error', () => {});
  client.write(`GET ${origin.url}/?q=café HTTP/1.1\r\nHost: localhost\r\n\r\n`);
  await once(client, 'data');
  await proxy.stop();
  for (const filter of ['café', 'url:/café$/']) {
    expect(jsonLines((await runCli(['list', '--json', '--filter', filter], { env })).stdout)).toMatchObject([
      { url: `${origin.url}/?q=café`, error: { message: 'Tapline stopped before the response ended.' } },
    ]);
  }
});
