// For the command line and the host. The library does none of this: the process is not ours there.
import v8 from 'node:v8';
import vm from 'node:vm';
import type { Hooks } from '../proxy/hooks.ts';

const SWEEP_EVERY_BYTES = 2 * 2 ** 20;

/** V8 sizes its heap for the machine, and lets over 150 MB of garbage build up. We keep little alive. */
export function keepHeapSmall(): void {
  v8.setFlagsFromString('--semi-space-growth-factor=1');
  v8.setFlagsFromString('--heap-growing-percent=50');
}

/**
 * A download leaves dead buffers but few objects, so V8 waits for tens of megabytes and then runs a full collection.
 * A quick one now and then frees them while they are young, and their memory is used again.
 */
export function bufferSweeper(): Hooks {
  let passed = 0;
  let collect: ((options: { type: 'minor' }) => void) | undefined;
  return {
    bodyChunk(_session, _side, chunk) {
      passed += chunk.length;
      if (passed < SWEEP_EVERY_BYTES) return;
      passed = 0;
      if (!collect) v8.setFlagsFromString('--expose-gc');
      collect ??= vm.runInNewContext('globalThis.gc');
      collect?.({ type: 'minor' });
    },
  };
}
