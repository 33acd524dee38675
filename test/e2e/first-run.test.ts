import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { describe, expect, test } from 'vitest';
import { ensureRoot } from '../../native-host/certificates/root.ts';
import { HOST_NAME } from '../../native-host/model/product.ts';
import { encodeMessage } from '../../native-host/peers/frames.ts';
import { writeFileAtomically } from '../../native-host/storage/atomic-file.ts';
import { until } from '../rig/until.ts';
import { FAMILIES, useBrowser } from './rig/browser.ts';
import { press, rowsOf, textOf, untilText } from './rig/site.ts';

// One story, told in order: from an extension with no host to a first captured request.
describe.each(FAMILIES)('%s', (family) => {
  const rig = useBrowser(family, { install: false, capture: false });
  let welcome: unknown;

  /** The pages check again only while they are in sight. */
  async function show(page, text) {
    await page.bringToFront().catch(() => {});
    await untilText(page, text);
  }

  async function expectRefusal(code) {
    await rig.call('extension.setCapture', { on: true });
    expect(await rig.status()).toMatchObject({ capture: 'off', problem: { code } });
  }

  test('with no host, the first-run page opens by itself and the popup gives the command', async () => {
    const isOpen = async () =>
      (await chrome.runtime.getContexts({})).some(({ documentUrl }) => /welcome/.test(documentUrl));
    await until(async () => (await rig.popup()).evaluate(isOpen), 'the first-run page');
    await show(await rig.popup(), 'tapline install');
    await expectRefusal('host-missing');
  });

  test('a host of another protocol names the side to update', async () => {
    await rig.install();
    const folder =
      family === 'firefox'
        ? path.join(rig.home, '.mozilla/native-messaging-hosts')
        : path.join(rig.profile, 'NativeMessagingHosts');
    const launcher = JSON.parse(fs.readFileSync(path.join(folder, `${HOST_NAME}.json`), 'utf8')).path;
    const real = fs.readFileSync(launcher);
    for (const [protocol, words] of [
      [0, 'Update the tapline package'],
      [99, 'Update the extension'],
    ]) {
      // The browser may start a host at any moment, and would wait half a minute for one that had no greeting yet.
      const greeting = path.join(rig.home, `greeting-${protocol}`);
      fs.writeFileSync(greeting, encodeMessage({ type: 'hello', protocol, version: '9.9.9', pid: 0 }));
      await writeFileAtomically(launcher, `#!/bin/sh\ncat '${greeting}'\ncat >/dev/null\n`, 0o700);
      await until(async () => {
        // The real host may have started in the meantime.
        const { hostPid } = await rig.status();
        try {
          if (hostPid) process.kill(hostPid);
        } catch (error) {
          // The status can still name a host that has ended.
          if (error.code !== 'ESRCH') throw error;
        }
        return (await textOf(await rig.popup())).includes(words);
      }, words);
    }
    await expectRefusal('extension-outdated');
    await writeFileAtomically(launcher, real, 0o700);
  });

  test('with an untrusted root, the popup gives the command and capture stays off', async () => {
    await show(await rig.popup(), 'does not trust');
    await expect.poll(async () => textOf(await rig.popup())).toMatch(/cert trust|install .*--trust/);
    await expectRefusal('untrusted');
  });

  test('the first-run page takes trust on a click, and leads to a captured request', async () => {
    welcome = await rig.openPage('welcome.html');
    await show(welcome, 'SHA-256');
    await press(welcome, 'Trust this root');
    await show(welcome, 'This browser accepts it.');
    await press(welcome, 'Capture');
    await press(welcome, 'Open the demo site');
    expect((await rowsOf(rig, 'https://localhost status-code:200'))[0].status).toBe(200);
    await untilText(welcome, 'captured.');
  });
});

describe('firefox, trusting from a terminal', () => {
  const rig = useBrowser('firefox', { trust: false, capture: false });

  test('a repeated check while certutil is halfway does not make the browser refuse the root', async () => {
    // A page's first check always tests the root, so those of the popup and the first-run page must be over.
    const showsRoot = () =>
      chrome.extension.getViews().some(({ document }) => /SHA-256/.test(document.body?.textContent));
    await untilText(await rig.popup(), 'does not trust');
    await until(async () => (await rig.popup()).evaluate(showsRoot), 'the first-run page');
    await rig.call('extension.check', { isRepeat: true });

    const root = ensureRoot(rig.taplineHome);
    const certutil = (...args) => execFileSync('certutil', ['-d', `sql:${rig.profile}`, '-n', root.name, ...args]);
    // These are the two steps in which certutil adds a trusted root.
    certutil('-A', '-t', ',,', '-i', root.path);
    await rig.call('extension.check', { isRepeat: true });
    certutil('-M', '-t', 'C,,');
    await rig.call('extension.check', { isRepeat: true });
    expect(await rig.status()).toMatchObject({ trust: 'trusted' });
  });
});
