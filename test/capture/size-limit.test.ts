import { expect, test } from 'vitest';
import { expireCaptures } from '../../native-host/capture/captures.ts';
import { bytesOnDisk, captureFolder, captureIds } from '../../native-host/capture/store/layout.ts';
import { settingsSchema } from '../../native-host/schemas/settings.ts';
import { noiseOf } from '../rig/noise.ts';
import { liveSession, play } from './live.ts';
import { startRecorder } from './panel.ts';

const MB = 2 ** 20;
const record = (hooks, ...chunks) => play(hooks, liveSession(), chunks);

test('an endless download stops recording at the limit, and a higher limit resumes it', async () => {
  const { home, recorder, hooks, logs, rows, body } = await startRecorder({ recording: { maxCaptureMb: 2 } });
  record(hooks, ...Array(40).fill(noiseOf(MB / 4)));
  record(hooks, Buffer.from('left out'));
  await recorder.flush();
  expect(logs).toMatchObject([{ code: 'recording-stopped', message: expect.stringContaining('limit of 2 MB') }]);
  expect(recorder.stopped.fix).toContain('--max-capture');
  expect(bytesOnDisk(captureFolder(home, recorder.captureId))).toBeLessThan(2.5 * MB);
  const [first, ...others] = await rows();
  expect([first.status, others]).toEqual([200, []]);
  const stored = await recorder.read(undefined, (capture) => capture.session(first.id).record);
  expect(stored).toMatchObject({ state: 'done', responseBody: { cut: true } });

  recorder.apply(settingsSchema.parse({ recording: { maxCaptureMb: 4 } }));
  record(hooks, Buffer.from('again'));
  await recorder.flush();
  expect([recorder.stopped, (await body((await rows())[1].id)).text]).toEqual([undefined, 'again']);
});

test('small bodies count too, and clearing starts again', async () => {
  const { recorder, hooks } = await startRecorder({ recording: { maxCaptureMb: 1 } });
  for (let count = 0; count < 60; count++) record(hooks, noiseOf(20_000));
  await recorder.flush();
  expect(recorder.stopped.code).toBe('recording-stopped');
  await recorder.clear();
  expect(recorder.stopped).toBeUndefined();
});

test('removing a large session makes room', async () => {
  const { recorder, hooks, rows } = await startRecorder({ recording: { maxCaptureMb: 2 } });
  record(hooks, noiseOf(2 * MB));
  await recorder.flush();
  expect(recorder.stopped).toBeDefined();
  await recorder.remove(recorder.captureId, [(await rows())[0].id]);
  expect(recorder.stopped).toBeUndefined();
});

test('a large capture does not push out the others, while it is recorded or afterwards', async () => {
  const { home, recorder: earlier, hooks } = await startRecorder();
  record(hooks, noiseOf(MB));
  await earlier.close();
  const live = await startRecorder({ home });
  for (const _ of [1, 2]) {
    record(live.hooks, noiseOf(2 * MB));
    await live.recorder.flush();
    expireCaptures(home, { keepDays: 14, keepMb: 3 });
    expect(captureIds(home)).toHaveLength(2);
  }
  await live.recorder.close();
  expireCaptures(home, { keepDays: 14, keepMb: 3 });
  expect(captureIds(home)).toEqual([earlier.captureId]);
});
