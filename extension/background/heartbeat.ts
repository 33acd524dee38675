import { TaplineError } from '../../native-host/protocol/errors.ts';
import type { NativePort } from '../host-link/native-port.ts';

const BEAT_MS = 2000;

/** Beats are counted, not timed, so a computer that has slept does not look like a host that hangs. */
const MAX_MISSED = 10;

/** A host that hangs keeps its port open and the browser offline, so it is treated as one that stopped. */
export function watchHeartbeat(host: NativePort, signal: AbortSignal): void {
  let missed = 0;
  const answered = () => {
    missed = 0;
  };
  const timer = setInterval(() => {
    if (missed++ === 0) host.call('host.ping', {}).then(answered, () => {});
    if (missed > MAX_MISSED) host.close(new TaplineError('host-stopped', 'The Tapline host stopped answering.'));
  }, BEAT_MS);
  signal.addEventListener('abort', () => clearInterval(timer));
}
