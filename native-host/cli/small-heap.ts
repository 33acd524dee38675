import v8 from 'node:v8';

/**
 * V8 sizes its heap for the machine, and under load lets over 150 MB of garbage build up. A proxy keeps little
 * alive, so collecting sooner is cheap. The library does not do this: the process is not ours there.
 */
export function keepHeapSmall(): void {
  v8.setFlagsFromString('--semi-space-growth-factor=1');
  v8.setFlagsFromString('--heap-growing-percent=50');
}
