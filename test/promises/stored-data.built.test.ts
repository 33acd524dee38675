// `released-0.1.0/` was written by that release and must never be written again: it stands for what users have on disk.
// Its root is good only for fixture.localhost, and its credentials are made up. The root expires on 2036-12-16, and from
// then on the tests that start a proxy with it need an earlier clock.
import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { WebSocket } from 'ws';
import { editEntry, entryIds } from '../../native-host/features/cache/entries.ts';
import { readSettings } from '../../native-host/storage/settings-file.ts';
import { startRecorder } from '../capture/panel.ts';
import { runCli, startCliProxy } from '../rig/cli.ts';
import { connectThrough, fetchThrough } from '../rig/client.ts';
import { scratchFolder, startTestEngine } from '../rig/engine.ts';
import { REQUESTS } from './released-requests.ts';

const ORIGIN = 'http://localhost:47311';
const TOKEN = 'fixture0token1A2b3C4d5E6f7G8h9';

function copyOfReleased() {
  const folder = scratchFolder('released');
  fs.cpSync(path.join(import.meta.dirname, 'released-0.1.0'), folder, { recursive: true });
  const home = path.join(folder, 'home');
  return { folder, home, cache: path.join(folder, 'cache'), options: { env: { TAPLINE_HOME: home } } };
}

test('a released capture opens with every session, body and message', async () => {
  const { folder, options } = copyOfReleased();
  const file = path.join(folder, 'out.har');
  expect((await runCli(['export', '-o', file, '--keep-secrets'], options)).status).toBe(0);
  const { entries } = JSON.parse(fs.readFileSync(file, 'utf8')).log;
  expect(entries.map(({ request, response }) => [new URL(request.url).pathname, response.content.text ?? ''])).toEqual([
    ['/login', `{"access_token":"${TOKEN}"}`],
    ['/me', '{"user":"tester"}'],
    ['/echo', '{"echo":"/echo?api_key=fixture0key1A2b3C4d5E6f7G8h9I0&page=2"}'],
    ['/count', '{"count":1}'],
    ['/count', '{"count":2}'],
    ['/gzip', 'Grüße'],
    ['/events', 'data: one\n\ndata: two\n\n'],
    ['/large', '0123456789'.repeat(7000)],
    ['/socket', ''],
  ]);
  expect(entries[0].request.postData.text).toBe('{"user":"tester","password":"fixture-password"}');
  expect(
    entries
      .at(-1)
      ._webSocketMessages.slice(0, 2)
      .map(({ data }) => data),
  ).toEqual(['hello', 're: hello']);
});

test('a released capture, which has no event times, can still be read and edited by the panel', async () => {
  const { call } = await startRecorder({ home: copyOfReleased().home, recording: { keepDays: 3650 } });
  const capture = '20261219-202355-3159ae4c';
  const [id] = await call('sessions.ids', { capture, filter: '/events' });
  expect(await call('sessions.eventTimes', { capture, id })).toEqual([]);
  await call('sessions.remove', { capture, ids: [id] });
  expect(await call('sessions.ids', { capture, filter: '/events' })).toEqual([]);
});

test.each([
  ['the person who recorded it', true],
  ['someone else', false],
])('a released cache folder replays for %s', async (_, isRecorder) => {
  const { cache, options } = copyOfReleased();
  const proxy = await startCliProxy(['--cache', cache, '--cache-mode', 'replay'], isRecorder ? options : {});
  const text = async (target, init?) => (await fetchThrough(proxy, ORIGIN + target, init)).text;

  const body = '{"user":"tester","password":"fixture-password"}';
  const login = await text('/login', { method: 'POST', headers: { 'content-type': 'application/json' }, body });
  const { access_token: token } = JSON.parse(login);
  expect(token).toEqual(isRecorder ? TOKEN : expect.stringMatching(/^tapline-secret-/));
  expect(await text('/me', { headers: { authorization: `Bearer ${token}` } })).toBe('{"user":"tester"}');
  const echo = '/echo?api_key=fixture0key1A2b3C4d5E6f7G8h9I0&page=2';
  expect(await text(echo)).toBe(`{"echo":"${echo}"}`);
  expect([await text('/count'), await text('/count')]).toEqual(['{"count":1}', '{"count":2}']);
  expect(await text('/gzip')).toBe('Grüße');
  expect(await text('/events')).toBe('data: one\n\ndata: two\n\n');

  const tunnel = await connectThrough(proxy, ORIGIN);
  const socket = new WebSocket('ws://localhost:47311/socket', { createConnection: () => tunnel });
  socket.on('open', () => socket.send('hello'));
  expect(String(await new Promise((resolve) => socket.once('message', resolve)))).toBe('re: hello');
  socket.terminate();
});

test('released cache entries match whatever counts as a secret now, and their folder can be added to', async () => {
  const cache = path.join(copyOfReleased().folder, 'cache-requests');
  const redaction = { names: ['tenant', 'user'], patterns: ['acct-\\d{8}'] };
  const proxy = await startTestEngine({
    overrides: { redaction, cache: { enabled: true, mode: 'replay', path: cache } },
  });
  const ask = (target, init?) => fetchThrough(proxy, `http://localhost:47312${target}`, init);
  const answers = await Promise.all(REQUESTS.map(async ([target, init]) => (await ask(target, init)).text));
  expect(answers).toEqual(REQUESTS.map((_, at) => `answer ${at + 1}`));
  expect((await ask('/basic', { headers: { authorization: 'Basic Ym9iOm90aGVy' } })).status).toBe(504);

  const source = await proxy.engine.cache.open();
  const version = () => JSON.parse(fs.readFileSync(path.join(cache, 'tapline-cache.json'), 'utf8')).version;
  expect(version()).toBe(1);
  await editEntry(source, { id: (await entryIds(source.store).next()).value, repeat: 0, status: 201 });
  expect([version(), (await ask(REQUESTS[3][0])).status]).toEqual([2, 201]);
});

test('released rules act, behind the released root certificate', async () => {
  const { home, options } = copyOfReleased();
  const root = fs.readFileSync(path.join(home, 'certificates/root.pem'));
  const proxy = await startCliProxy(['--rules', path.join(home, 'rules.json')], options);
  expect(await fetchThrough(proxy, 'https://fixture.localhost/users', { tls: { ca: root } })).toMatchObject({
    status: 201,
    text: '{"people":[]}',
    headers: { 'x-rule': 'on' },
  });
  expect((await fetchThrough(proxy, `${ORIGIN}/ads`)).status).toBe(403);
  expect((await fetchThrough(proxy, `${ORIGIN}/assets/rules.json`)).text).toContain('No users');
  await expect(fetchThrough(proxy, `${ORIGIN}/reset`)).rejects.toThrow(/ECONNRESET|hang up/);
});

test('released settings keep every value', () => {
  const { home } = copyOfReleased();
  const { version: _, ...saved } = JSON.parse(fs.readFileSync(path.join(home, 'settings.json'), 'utf8'));
  expect(saved.redaction.names).toEqual(['tenant']);
  expect(readSettings(home)).toMatchObject(saved);
});
