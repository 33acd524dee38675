import fs from 'node:fs';
import path from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { openCapture } from '../../native-host/capture/capture.ts';
import { expireCaptures, listCaptures, newestCapture } from '../../native-host/capture/captures.ts';
import { importCapture } from '../../native-host/capture/import.ts';
import { captureFolder, captureIds, databaseFile } from '../../native-host/capture/store/layout.ts';
import { Database } from '../../native-host/capture/store/sqlite.ts';
import { compileFilter } from '../../native-host/filter/filter.ts';
import { settingsSchema } from '../../native-host/schemas/settings.ts';
import { scratchFolder } from '../rig/engine.ts';
import { noiseOf } from '../rig/noise.ts';
import { readAll } from '../rig/origins.ts';
import { until } from '../rig/until.ts';
import { liveSession, play } from './live.ts';
import { filesUnder, startRecorder } from './panel.ts';
import { storedSession } from './seed.ts';

function age(home, id, days) {
  const time = new Date(Date.now() - days * 86_400_000);
  for (const file of filesUnder(captureFolder(home, id))) fs.utimesSync(file, time, time);
}

async function makeCapture(home, { days = 0, name = undefined, body = '' } = {}) {
  const { id } = await importCapture(home, { name }, [storedSession({ body })]);
  if (days) age(home, id, days);
  return id;
}

test('any session comes back from a capture as it went in', async () => {
  const home = scratchFolder();
  const text = fc.string({ unit: fc.constantFrom('a', '\0', "'", '"', '\\', '\n', 'é', '😀', '\ud800', '%') });
  const message = fc.record({
    direction: fc.constantFrom('send', 'receive'),
    opcode: fc.constantFrom(1, 2, 8),
    time: fc.double({ min: 1, max: 2e12, noNaN: true }),
    data: fc.uint8Array().map((bytes) => Buffer.from(bytes)),
  });
  const parts = fc.record({
    url: text,
    comment: text,
    requestHeaders: fc.array(fc.tuple(text, text)),
    body: fc.uint8Array(),
    messages: fc.array(message),
  });
  const property = fc.asyncProperty(fc.array(parts, { minLength: 1 }), text, async (list, source) => {
    const sessions = list.map((each, index) => storedSession({ ...each, id: index + 1 }));
    const capture = openCapture(home, (await importCapture(home, { source }, sessions)).id);
    const plain = async ({ record, body, messages }) => [record, await readAll(body('response')), [...messages()]];
    const read = await Array.fromAsync(capture.sessions(), plain);
    expect(read).toEqual(await Promise.all(sessions.map(plain)));
    expect(capture.info()).toMatchObject({ source, sessions: list.length, recording: false });
    capture.close();
  });
  await fc.assert(property, { numRuns: 25 });
});

test('sessions come in start order, by filter or by id, and pages are kept', async () => {
  const home = scratchFolder();
  const sessions = [30, 10, 20].map((startedAt) => storedSession({ startedAt, body: `at ${startedAt}` }));
  const pages = [{ id: 'p', tabId: 1, url: 'https://a.test/', startedAt: 5 }];
  const capture = openCapture(home, (await importCapture(home, {}, sessions, () => pages)).id);
  const ids = (query?) => Array.fromAsync(capture.sessions(query), ({ record }) => record.id);
  expect(await ids()).toEqual([2, 3, 1]);
  expect(await ids({ ids: [1, 2, 9] })).toEqual([2, 1]);
  expect(await ids({ filter: compileFilter('-body:"at 10"') })).toEqual([3, 1]);
  expect(capture.pages()).toEqual(pages);
  capture.close();
});

test('a large body that comes faster than the disk takes it is stored in order', async () => {
  const home = scratchFolder();
  const chunks = [10, 70_000, 5_000_000, 1, 3_000_000].map((size) => noiseOf(size));
  const capture = openCapture(home, (await importCapture(home, {}, [{ ...storedSession(), body: () => chunks }])).id);
  const [session] = await Array.fromAsync(capture.sessions());
  expect((await readAll(session.body('response'))).equals(Buffer.concat(chunks))).toBe(true);
  capture.close();
});

test('an import that fails leaves nothing', async () => {
  const home = scratchFolder();
  function* failing() {
    yield storedSession({ body: Buffer.alloc(200_000) });
    throw new Error('cut off');
  }
  await expect(importCapture(home, {}, failing())).rejects.toThrow('cut off');
  expect(captureIds(home)).toEqual([]);
});

test('an earlier capture can be named, marked, trimmed and deleted, but not while another host records it', async () => {
  const other = await startRecorder();
  const [first, second] = [1, 2].map(() => play(other.hooks, liveSession(), []));
  await other.recorder.flush();
  const capture = other.recorder.captureId;
  const { home, call, rows } = await startRecorder({ home: other.home });
  await expect(call('captures.delete', { capture })).rejects.toMatchObject({ code: 'capture-in-use' });
  await other.recorder.close();

  expect(await rows({ capture })).toHaveLength(2);
  await call('captures.name', { capture, name: "../Bob's bug" });
  await call('sessions.annotate', { capture, ids: [first.id], comment: 'here' });
  await call('sessions.remove', { capture, ids: [second.id] });
  expect(await rows({ capture })).toMatchObject([{ comment: 'here' }]);
  expect((await call('captures.list')).captures).toMatchObject([{ id: capture, name: "../Bob's bug", sessions: 1 }]);
  await expect(call('captures.delete', { capture: '..' })).rejects.toThrow('not a capture id');
  await call('captures.delete', { capture });
  expect(filesUnder(home)).toEqual([]);
  await expect(rows({ capture })).rejects.toMatchObject({ code: 'no-capture' });
});

test('old unnamed captures expire when a host starts; named ones and those in use do not', async () => {
  const other = await startRecorder();
  const { home } = other;
  play(other.hooks, liveSession(), []);
  await other.recorder.flush();
  age(home, other.recorder.captureId, 99);
  const viewed = openCapture(home, await makeCapture(home, { days: 99 }));
  const kept = [await makeCapture(home, { days: 13 }), await makeCapture(home, { days: 99, name: 'Keep' })];
  const expired = await makeCapture(home, { days: 15 });

  const { recorder } = await startRecorder({ home });
  await recorder.close();
  expect(captureIds(home)).not.toContain(expired);
  expect(captureIds(home).sort()).toEqual([...kept, viewed.id, other.recorder.captureId].sort());
  viewed.close();
  other.recorder.apply(settingsSchema.parse({ recording: { keepDays: 7 } }));
  await until(() => captureIds(home).length === 2);
  expect(captureIds(home).sort()).toEqual([kept[1], other.recorder.captureId].sort());
});

test('the oldest unnamed captures go until the rest fit the size', async () => {
  const home = scratchFolder();
  const body = noiseOf(2 ** 20);
  const named = await makeCapture(home, { days: 9, body, name: 'Keep' });
  const ids = [];
  for (const days of [1, 4, 2, 3]) ids.push(await makeCapture(home, { days, body }));
  expireCaptures(home, { keepDays: 14, keepMb: 2.5 });
  expect(captureIds(home).sort()).toEqual([named, ids[0], ids[2]].sort());
});

test('a capture from a newer version is refused untouched', async () => {
  const { home, call, rows } = await startRecorder();
  const capture = await makeCapture(home);
  const database = new Database(databaseFile(captureFolder(home, capture)), 'mode=rw');
  database.exec('PRAGMA capture.user_version = 2');
  database.close();
  age(home, capture, 99);
  const snapshot = () =>
    filesUnder(home).map((file) => [file, fs.statSync(file).mtimeMs, fs.readFileSync(file, 'hex')]);
  const before = snapshot();

  const refusal = { code: 'newer-version', fix: 'Update Tapline.' };
  await expect(rows({ capture })).rejects.toMatchObject(refusal);
  for (const name of ['captures.name', 'captures.delete', 'sessions.remove']) {
    await expect(call(name, { capture, name: 'x', ids: [1] })).rejects.toMatchObject(refusal);
  }
  expireCaptures(home, { keepDays: 1, keepMb: 0.001 });
  expect(listCaptures(home)).toMatchObject([{ problem: refusal }]);
  expect(snapshot()).toEqual(before);
});

test.each([
  ['overwritten', (file) => fs.writeFileSync(file, 'not a database, and long enough to have a header'.repeat(50))],
  ['cut short', (file) => fs.truncateSync(file, 20_000)],
])('a capture that was %s is reported, does not hide the others, and can be deleted', async (_, damage) => {
  const { home, call, rows } = await startRecorder();
  const capture = await makeCapture(home);
  damage(databaseFile(captureFolder(home, capture)));
  age(home, capture, 1);
  fs.mkdirSync(path.join(home, 'captures', 'my notes'));
  const good = await makeCapture(home);
  expect(newestCapture(home)).toBe(good);
  expect(listCaptures(home)[1].problem.code).toBe('damaged-capture');
  await expect(rows({ capture })).rejects.toMatchObject({ code: 'damaged-capture' });
  await call('captures.delete', { capture });
  expect(captureIds(home)).toEqual([good]);
});
