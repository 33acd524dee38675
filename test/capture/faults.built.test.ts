import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { openCapture } from '../../native-host/capture/capture.ts';
import { listCaptures, newestCapture } from '../../native-host/capture/captures.ts';
import { startCliProxy } from '../rig/cli.ts';
import { connectH2, fetchThrough } from '../rig/client.ts';
import { scratchFolder, startTestEngine } from '../rig/engine.ts';
import { noiseOf } from '../rig/noise.ts';
import { readAll, startOrigin } from '../rig/origins.ts';
import { until } from '../rig/until.ts';
import { liveSession, play } from './live.ts';
import { panelOf, startRecorder } from './panel.ts';

async function readBack(home) {
  const capture = openCapture(home, newestCapture(home));
  const read = async ({ record, body }) => ({ ...record, body: await readAll(body('response')) });
  return Array.fromAsync(capture.sessions(), read).finally(() => capture.close());
}

test('after kill -9 under load the capture opens whole, and what was running is shown as interrupted', async () => {
  const origin = await startOrigin(({ url }, response) =>
    url === '/open' ? response.write('begun') : response.end(url),
  );
  const home = scratchFolder('home');
  const proxy = await startCliProxy([], { env: { TAPLINE_HOME: home } });
  const { fetch, session } = await connectH2(proxy, origin.url);
  let sent = 0;
  const load = Promise.allSettled([
    fetch('/open'),
    ...Array.from({ length: 16 }, async () => {
      for (;;) await fetch(`/${sent++}`);
    }),
  ]);
  // Nothing asks the proxy to flush: it stores these by itself.
  await until(() => listCaptures(home)[0]?.sessions > 2000);
  await proxy.stop('SIGKILL');
  session.destroy();
  await load;

  const [open, ...rest] = await readBack(home);
  expect(open).toMatchObject({ state: 'failed', error: { cause: 'interrupted' } });
  expect(String(open.body)).toBe('begun');
  const done = rest.filter(({ state }) => state === 'done');
  expect(done.length).toBeGreaterThan(1950);
  expect(done.filter(({ request, body }) => request.url !== `${origin.url}${body}`)).toEqual([]);
  expect(listCaptures(home)).toMatchObject([{ recording: false, sessions: rest.length + 1 }]);
});

test.each([
  ['the database', 40_000],
  ['a body file', 3_000_000],
])('when %s can grow no more, traffic flows on, the user is told, and what was stored stays', async (_, size) => {
  const big = noiseOf(size);
  const origin = await startOrigin(({ url }, response) => response.end(url === '/first' ? 'first' : big));
  const home = scratchFolder('home');
  const proxy = await startCliProxy([], { env: { TAPLINE_HOME: home } });
  await fetchThrough(proxy, `${origin.url}/first`);
  await until(async () => newestCapture(home) && (await readBack(home))[0].state === 'done');
  execFileSync('prlimit', [`--pid=${proxy.child.pid}`, '--fsize=1000000']);

  const told = () => `${proxy.output.stdout}${proxy.output.stderr}`.match(/Recording stopped/g);
  const passesWhole = async () => expect((await fetchThrough(proxy, origin.url)).body.equals(big)).toBe(true);
  await until(() => passesWhole().then(told));
  for (let more = 0; more < 3; more++) await passesWhole();
  await proxy.stop();
  expect(told()).toHaveLength(1);
  const done = (await readBack(home)).filter(({ state }) => state === 'done');
  expect(String(done[0].body)).toBe('first');
  expect(done.slice(1).every(({ body }) => body.equals(big))).toBe(true);
});

test('an unwritable store stops recording and not traffic, and clearing starts it again', async () => {
  const origin = await startOrigin((_, response) => response.end('fine'));
  const home = scratchFolder('home');
  // A file in the folder's place stops root too, which permissions would not.
  fs.writeFileSync(path.join(home, 'captures'), '');
  const proxy = await startTestEngine({ home });
  const { call, rows } = panelOf(proxy.engine);
  let state;
  call('sessions.watch', {}, { progress: (reported) => (state = reported) });
  expect((await fetchThrough(proxy, origin.url)).text).toBe('fine');
  await until(() => state.stopped);
  expect((await fetchThrough(proxy, origin.url)).text).toBe('fine');
  expect(proxy.logs).toMatchObject([{ level: 'error', code: 'recording-stopped' }]);
  expect(await rows()).toEqual([]);

  fs.rmSync(path.join(home, 'captures'));
  await call('sessions.clear');
  await fetchThrough(proxy, origin.url);
  expect(await rows()).toHaveLength(1);
  await until(() => !state.stopped);
});

test('the capture outlives the thread that was writing it', async () => {
  const started = once(process, 'worker');
  const { home, hooks, recorder } = await startRecorder();
  play(hooks, liveSession(), []);
  await recorder.flush();
  const [writer] = await started;
  await writer.terminate();
  play(hooks, liveSession(), []);
  await recorder.flush();
  expect(recorder.stopped.code).toBe('recording-stopped');
  await recorder.close();
  expect(listCaptures(home)).toMatchObject([{ sessions: 1 }]);
});
