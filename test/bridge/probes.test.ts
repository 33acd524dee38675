import { expect, test } from 'vitest';
import { createProbes } from '../../native-host/bridge/probes.ts';
import { createAuthority } from '../../native-host/certificates/authority.ts';
import { scratchFolder } from '../rig/engine.ts';

test('the browser is never shown the root while its trust store is being changed', async () => {
  const probes = createProbes(createAuthority(scratchFolder()));
  async function testsRoot() {
    const { id, secureUrl } = await probes.open();
    await probes.close(id);
    return secureUrl !== undefined;
  }
  const opening = probes.open();
  let hasBegun = false;
  const changing = probes.whileChangingTrust(async () => {
    hasBegun = true;
    throw new Error(`tests the root: ${await testsRoot()}`);
  });
  const earlier = await opening;
  expect([earlier.secureUrl, await testsRoot(), hasBegun]).toEqual([expect.stringMatching(/^https:/), false, false]);
  await probes.close(earlier.id);
  await expect(changing).rejects.toThrow('tests the root: false');
  expect(await testsRoot()).toBe(true);
});
