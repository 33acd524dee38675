import { TaplineError } from '../../native-host/errors/errors.ts';
import type { NativePort } from '../host-link/native-port.ts';
import type { Status } from '../host-link/page-messages.ts';
import { FAMILY } from '../routing/family.ts';
import { probe, reaches } from '../routing/router.ts';

/** Tests whether the browser accepts a certificate from Tapline's root. Returns `unknown` if it never connected. */
async function handshake(host: NativePort): Promise<Status['trust']> {
  let accepted = false;
  const { reached } = await probe(host, async ({ secureUrl }) => {
    accepted = secureUrl !== undefined && (await reaches(secureUrl));
  });
  if (accepted) return 'trusted';
  return reached ? 'untrusted' : 'unknown';
}

/**
 * If capture would cause certificate errors on every site, throws an error with the command that fixes it.
 * `awaitsTrust` means that the browser has refused the root, and that a page keeps checking for a change.
 */
export async function checkTrust(host: NativePort, awaitsTrust: boolean): Promise<'trusted' | 'unknown'> {
  const readStore = () => host.call('setup.status', { family: FAMILY });
  // The user may be running certutil, which adds a root first and its trust afterwards. A Firefox that meets the root
  // in between refuses it until it is restarted, so it is left alone until its store has both.
  const stored = awaitsTrust && FAMILY === 'firefox' ? await readStore() : undefined;
  const verdict = stored?.state === 'untrusted' ? 'untrusted' : await handshake(host).catch(() => 'unknown');
  if (verdict === 'trusted') return verdict;
  const { state, message, command } = stored ?? (await readStore());
  if (verdict === 'unknown' && (state === 'trusted' || state === 'unknown')) return state;
  if (state === 'trusted') {
    const fix = 'Restart the browser so that it reads its certificates again.';
    throw new TaplineError('untrusted', "Tapline's root certificate is installed, but this browser refuses it.", fix);
  }
  const cause = state === 'unusable' ? message : "This browser does not trust Tapline's root certificate yet.";
  throw Object.assign(new TaplineError('untrusted', cause, 'Run this in a terminal:'), { command });
}
