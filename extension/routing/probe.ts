import type { ProbeOutcome } from '../../native-host/protocol/calls/browser.ts';
import type { NativePort } from '../host-link/native-port.ts';

const LIMIT_MS = 10_000;

export function reaches(url: string): Promise<boolean> {
  const options = { mode: 'no-cors', credentials: 'omit', signal: AbortSignal.timeout(LIMIT_MS) } as const;
  return fetch(url, options).then(
    () => true,
    () => false,
  );
}

/** Runs `visit` while the host has its probe listeners open, and gives what they saw. */
export async function probe(
  host: NativePort,
  visit: (where: { secureUrl?: string; plainPort: number }) => Promise<unknown>,
): Promise<ProbeOutcome> {
  const { id, ...where } = await host.call('probe.open', {});
  await visit(where);
  return host.call('probe.close', { id });
}
