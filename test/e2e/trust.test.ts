import path from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { createAuthority } from '../../native-host/certificates/authority.ts';
import { runCli } from '../rig/cli.ts';
import { startOrigin } from '../rig/origins.ts';
import { until } from '../rig/until.ts';
import { newUser, rootsIn } from '../setup/machines.ts';
import { FAMILIES, launchBrowser, useBrowser } from './rig/browser.ts';
import { rowsOf, untilText } from './rig/site.ts';

test('Chromium holds a constrained root to its domains', async () => {
  const { userHome, at } = newUser();
  const env = { HOME: userHome, TAPLINE_HOME: at('tapline') };
  await runCli(['cert', 'reset', '--domain', 'shop.test'], { env });
  const rig = await launchBrowser('chromium', { home: userHome, args: ['--host-resolver-rules=MAP *.test 127.0.0.1'] });
  onTestFinished(rig.close);

  /** Serves a leaf that the root's key really signed, as a thief of that key would. */
  async function visit(host) {
    const tls = await createAuthority(rig.taplineHome).certificateFor(host);
    const { port } = await startOrigin((_request, response) => response.end('accepted'), { tls });
    return rig.open(`https://${host}:${port}/`).then((page) => page.evaluate(() => document.body.textContent), String);
  }
  expect(await visit('my_api.shop.test')).toBe('accepted');
  for (const host of ['bank.test', '127.0.0.1']) expect(await visit(host)).toMatch(/net::ERR_CERT_/);
});

describe.each(FAMILIES)('trust from inside %s', (family) => {
  const rig = useBrowser(family, {
    trust: false,
    capture: false,
    trustOrigins: true,
    settings: { network: { upstreamCa: [] } },
  });

  test('reaches the store of the running profile, once, and the demo then loads', async () => {
    const store = family === 'firefox' ? rig.profile : path.join(rig.home, '.pki/nssdb');
    expect(await rig.call('setup.status', { family })).toMatchObject({ state: 'untrusted', canTrust: true });
    await rig.call('setup.trust', { family });
    const status = await rig.call('setup.trust', { family });
    expect(status).toMatchObject({ state: 'trusted', ...(family === 'firefox' && { capturesLocalhost: true }) });
    expect(rootsIn(store).filter((name) => name !== 'test origins')).toEqual([status.root.name]);

    await rig.setCapture(true);
    await untilText(await rig.open((await rig.call('setup.demo')).url), 'echoed “Hello, Tapline”');
  });

  test('a CA that only this browser trusts is trusted for origins too', async () => {
    const { url } = await startOrigin((_request, response) => response.end('intranet'));
    await rig.setCapture(true);
    await untilText(await rig.open(url), 'intranet');
    await until(async () => (await rowsOf(rig, `url:${url} status:200`)).length, 'its session');
  });
});
