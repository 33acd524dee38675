import { createHash } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { browserCalls } from '../../native-host/protocol/calls/browser.ts';
import { calls } from '../../native-host/protocol/calls.ts';
import { PROTOCOL_VERSION } from '../../native-host/protocol/messages.ts';
import { ROOT, runCli } from '../rig/cli.ts';
import { fetchThrough } from '../rig/client.ts';
import { scratchFolder } from '../rig/engine.ts';
import { startHost } from '../rig/host.ts';
import { noiseOf } from '../rig/noise.ts';
import { startOrigin } from '../rig/origins.ts';
import { until } from '../rig/until.ts';

test('greets, answers, refuses bad calls and goes on', async () => {
  const host = startHost();
  await expect(host.call('constructor')).rejects.toMatchObject({ code: 'unknown-call' });
  expect(host.messages[0]).toMatchObject({ type: 'hello', protocol: PROTOCOL_VERSION, pid: host.child.pid });
  await expect(host.call('capture.openTab', { tabId: 'x' })).rejects.toThrow(/tabId/);
  await expect(host.call('settings.update', { patch: { recording: { keepDays: -1 } } })).rejects.toThrow(/keepDays/);

  // Larger than a frame, so it is split in both directions.
  const noDecrypt = Array.from({ length: 30_000 }, (_, index) => `host-${index}.example.test`);
  const { network } = await host.call('settings.update', { patch: { network: { noDecrypt } } });
  expect(network.noDecrypt).toEqual(noDecrypt);
  expect(host.messages.at(-1)).toMatchObject({ name: 'settings.changed', data: { network } });
});

test('a subscription reports until it is cancelled', async () => {
  const origin = await startOrigin((_request, response) => response.end(), { protocol: 'http' });
  const host = startHost({ answersFlush: true });
  const proxy = await host.capture();
  const [seen, cancel] = [[], new AbortController()];
  const watching = host.call(
    'capture.watch',
    {},
    { signal: cancel.signal, onProgress: (now) => seen.push(now.sessions) },
  );
  await fetchThrough(proxy, origin.url);
  await until(() => seen.at(-1) === 1);
  cancel.abort();
  await expect(watching).rejects.toMatchObject({ code: 'cancelled' });
});

test('when the browser closes the port, the last session is saved and the host ends', async () => {
  const origin = await startOrigin((_request, response) => response.end('last words'), { protocol: 'http' });
  const host = startHost({ answersFlush: true });
  await fetchThrough(await host.capture(), `${origin.url}/last`);
  host.child.stdin.end();
  expect(await host.exited).toBe(0);
  expect((await runCli(['list'], { env: { TAPLINE_HOME: host.home } })).stdout).toContain('/last');
});

test('a download outlives the switch, and the port then takes nothing new', async () => {
  const [first, rest] = [noiseOf(1000, 'first'), noiseOf(1000, 'rest')];
  let finish: () => void;
  const origin = await startOrigin(
    (request, response) => {
      if (request.url !== '/download') return response.end();
      response.write(first);
      finish = () => response.end(rest);
    },
    { protocol: 'http' },
  );
  const host = startHost({ answersFlush: true });
  const proxy = await host.capture();
  const download = fetchThrough(proxy, `${origin.url}/download`);
  await until(() => finish);
  await host.call('capture.stop');
  await until(() => fetchThrough(proxy, origin.url).then(() => false, Boolean), 'the listener to close');
  finish();
  const digest = (...parts) => createHash('sha256').update(Buffer.concat(parts)).digest('hex');
  expect(digest((await download).body)).toBe(digest(first, rest));
});

test.each([
  ['1', /KDE/],
  ['0', /^$/],
])("says when KDE's proxy setting is in use, as it cannot be read (type %s)", async (type, words) => {
  const config = scratchFolder('config');
  fs.writeFileSync(path.join(config, 'kioslaverc'), `[Proxy Settings]\nProxyType=${type}\n`);
  const host = startHost({ variables: { XDG_CONFIG_HOME: config, XDG_CURRENT_DESKTOP: 'KDE' } });
  expect((await host.call('capture.start', { upstream: { mode: 'system' } })).unreadable ?? '').toMatch(words);
});

test('a host that cannot start says why', async () => {
  const home = scratchFolder('home');
  fs.writeFileSync(path.join(home, 'settings.json'), '{"version":99}');
  const host = startHost({ home });
  expect(await host.exited).toBe(1);
  expect(host.messages).toMatchObject([{ type: 'fatal', error: { code: 'newer-version' } }]);
});

test('stray output, a lost rejection and an uncaught error all leave the port readable', async () => {
  const faults = `let turn = 0; process.on('SIGUSR2', () => {
    console.log('stray');
    if (turn++ === 0) Promise.reject(new Error('lost')); else throw new Error('thrown');
  })`;
  const host = startHost({ nodeArgs: ['--import', `data:text/javascript,${encodeURIComponent(faults)}`] });
  await host.call('host.ping');
  host.child.kill('SIGUSR2');
  await until(() => host.messages.at(-1).name === 'host.notice');
  expect(host.messages.at(-1).data.message).toContain('lost');
  host.child.kill('SIGUSR2');
  expect(await host.exited).toBe(1);
  expect(host.messages.at(-1)).toMatchObject({ type: 'fatal', error: { message: 'thrown' } });
});

test('the manual lists exactly the calls that the host answers', () => {
  const manual = fs.readFileSync(path.join(ROOT, 'docs/host-protocol.md'), 'utf8');
  const section = manual.slice(manual.indexOf('\n## Calls'), manual.indexOf('\n## Events'));
  const listed = [...section.matchAll(/^\| (.*?) \|/gm)].flatMap(([, cell]) => cell.match(/\w+\.\w+/g) ?? []);
  expect(listed.sort()).toEqual(Object.keys({ ...calls, ...browserCalls }).sort());
  expect(manual).toContain(`version ${PROTOCOL_VERSION}`);
});
