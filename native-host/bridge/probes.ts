import type { Authority } from '../certificates/authority.ts';
import type { ProbeOutcome } from '../protocol/calls/browser.ts';
import type { Probe } from './probe.ts';

export type Probes = ReturnType<typeof createProbes>;

/** Keeps the open probes by id, and keeps their test of the root apart from any change to the browser's trust store. */
export function createProbes(authority: Authority) {
  const probes = new Map<number, Promise<Probe>>();
  let lastId = 0;
  let changes = 0;

  return {
    async open() {
      const id = ++lastId;
      const testsRoot = changes === 0;
      const opening = import('./probe.ts').then(({ openProbe }) => openProbe(testsRoot ? authority : undefined));
      probes.set(id, opening);
      const { secureUrl, plainPort } = await opening;
      return { id, secureUrl, plainPort };
    },
    async close(id: number): Promise<ProbeOutcome> {
      const probe = probes.get(id);
      probes.delete(id);
      return (await probe)?.close() ?? { reached: false, proxied: [] };
    },
    /**
     * certutil adds a root first and its trust afterwards. A Firefox that reads the root in between refuses it until
     * it is restarted.
     */
    async whileChangingTrust<Result>(change: () => Promise<Result>): Promise<Result> {
      changes++;
      try {
        await Promise.allSettled([...probes.values()].map(async (probe) => (await probe).closed));
        return await change();
      } finally {
        changes--;
      }
    },
  };
}
