import { openCapture } from '../capture/capture.ts';
import { newestCapture } from '../capture/captures.ts';
import { TaplineError } from '../protocol/errors.ts';
import type { SessionSource } from './source.ts';

export type CaptureSource = SessionSource & { close(): void };

/**
 * A capture, or the newest one, as it stands now: sessions that start later are not part of it, so each reading
 * gives the same ones. Close it when done.
 */
export function openCaptureSource(home: string, id = newestCapture(home), only?: readonly number[]): CaptureSource {
  if (!id) {
    const fix = 'Switch capture on in the browser or run "tapline proxy", or name a HAR, SAZ or raw file.';
    throw new TaplineError('no-capture', 'Nothing has been captured yet.', fix);
  }
  const capture = openCapture(home, id);
  const ids = capture.ids(only);
  let done = 0;
  return {
    async *sessions() {
      done = 0;
      for await (const session of capture.sessions({ ids })) {
        done++;
        yield session;
      }
    },
    pages: () => capture.pages(),
    progress: () => done / ids.length,
    close: () => capture.close(),
  };
}
