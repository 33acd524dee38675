import { once } from 'node:events';
import type { breakpointCalls } from '../../protocol/calls/breakpoints.ts';
import type { Handlers, Host } from '../host.ts';

export function breakpointHandlers({ engine: { breakpoints } }: Host): Handlers<typeof breakpointCalls> {
  const resume = (...args: Parameters<typeof breakpoints.resume>) => breakpoints.resume(...args).then(() => null);
  return {
    async 'breakpoints.watch'({ owner }, { signal, progress }) {
      breakpoints.watch(owner, progress, signal);
      if (!signal.aborted) await once(signal, 'abort');
      return null;
    },
    'breakpoints.set'({ owner, breakpoints: list }) {
      breakpoints.set(owner, list);
      return null;
    },
    'breakpoints.read': ({ id }) => breakpoints.read(id),
    'breakpoints.continue': ({ id, edits }) => resume(id, (paused) => paused.edit(edits)),
    'breakpoints.answer': ({ id, status, headers, body }) =>
      resume(id, (paused) => paused.answer(status, headers, body)),
    'breakpoints.abort': ({ id }) => resume(id, (paused) => paused.abort()),
  };
}
