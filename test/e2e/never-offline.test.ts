import fs from 'node:fs';
import http from 'node:http';
import path from 'node:path';
import { afterAll, describe, expect, test } from 'vitest';
import { isOwnProcessRunning } from '../../native-host/system/liveness.ts';
import { scratchFolder } from '../rig/engine.ts';
import { serve } from '../rig/origins.ts';
import { until } from '../rig/until.ts';
import { FAMILIES, useBrowser } from './rig/browser.ts';
import { rowsOf, textOf, untilText, useSite } from './rig/site.ts';

const site = useSite({}, { protocol: 'http' });

/** Tries until the page loads, as a browser does by itself on its error page. */
async function expectOnline(rig, url = site.url) {
  const page = await rig.browser.newPage();
  // The error page of one try can arrive during the next, and be taken for its outcome or interrupt the reading.
  const read = () => location.protocol === 'http:' && document.readyState === 'complete' && document.body.textContent;
  const load = () => page.goto(url).then(() => page.evaluate(read));
  const text = await until(() => load().catch(() => false), 'the page to load');
  await page.close();
  return text;
}

const badgeOf = async (rig) => (await rig.popup()).evaluate(() => chrome.action.getBadgeText({}));

/** A company's proxy. It answers every request itself. */
async function startUpstream() {
  const upstream = await serve(
    http.createServer(({ url }, response) =>
      response.setHeader('content-type', 'text/html').end(`upstream got ${url}`),
    ),
    { manual: true },
  );
  return upstream;
}

/** An extension that takes the proxy as soon as it is installed. */
function rivalExtension(family, port) {
  const folder = scratchFolder('rival');
  const [background, script] =
    family === 'firefox'
      ? [
          { scripts: ['rival.js'] },
          `browser.proxy.onRequest.addListener(() => ({ type: 'http', host: '127.0.0.1', port: ${port} }), { urls: ['<all_urls>'] })`,
        ]
      : [{ service_worker: 'rival.js' }, "chrome.proxy.settings.set({ value: { mode: 'direct' } })"];
  const rights = { permissions: ['proxy'], host_permissions: ['<all_urls>'] };
  const manifest = { manifest_version: 3, name: 'Rival', version: '1', ...rights, background };
  fs.writeFileSync(path.join(folder, 'manifest.json'), JSON.stringify(manifest));
  fs.writeFileSync(path.join(folder, 'rival.js'), script);
  return folder;
}

describe.each(FAMILIES)('%s behind a proxy of its own', (family) => {
  let upstream: Awaited<ReturnType<typeof startUpstream>>;
  const rig = useBrowser(family, async () => {
    upstream = await startUpstream();
    const { port } = upstream;
    const prefs = { type: 1, http: '127.0.0.1', http_port: port, allow_hijacking_localhost: false };
    return family === 'chromium'
      ? { pipe: true, args: [`--proxy-server=http=127.0.0.1:${port}`] }
      : { prefs: Object.fromEntries(Object.entries(prefs).map(([name, value]) => [`network.proxy.${name}`, value])) };
  });
  afterAll(() => upstream.close());

  test('capture chains to it, and localhost still goes direct', async () => {
    expect(await expectOnline(rig, 'http://intranet.test/on')).toBe('upstream got http://intranet.test/on');
    expect(await rowsOf(rig, 'intranet.test/on')).toMatchObject([{ status: 200 }]);
    expect(await expectOnline(rig)).toBe('Hello');
    expect((await rig.status()).upstream).toBe(`http://127.0.0.1:${upstream.port}`);
  });

  if (family === 'firefox')
    test('the popup says that localhost is left out until the preference is set', async () => {
      await untilText(await rig.popup(), 'Firefox keeps localhost');
      await untilText(await rig.openPage('welcome.html'), 'network.proxy.allow_hijacking_localhost');
    });

  test('switching off gives it back, and nothing more is recorded', async () => {
    await rig.setCapture(false);
    expect(await expectOnline(rig, 'http://intranet.test/off')).toBe('upstream got http://intranet.test/off');
    await rig.setCapture(true);
    await expectOnline(rig, 'http://intranet.test/again');
    await rowsOf(rig, 'intranet.test/again');
    expect((await rig.call('sessions.rows', { filter: 'intranet.test/off' })).total).toBe(0);
  });

  test('so does a killed host, with a notice, and capture can start again', async () => {
    process.kill(await rig.hostPid(), 'SIGKILL');
    await untilText(await rig.popup(), 'Capture was switched off');
    await expect.poll(() => badgeOf(rig)).toBe('!');
    expect(await expectOnline(rig, 'http://intranet.test/dead')).toBe('upstream got http://intranet.test/dead');
    await rig.setCapture(true);
    await until(async () => (await badgeOf(rig)) === '');
  });

  test('another extension that takes the proxy ends capture, with a notice', async () => {
    const id = await rig.browser.installExtension(rivalExtension(family, upstream.port));
    await until(async () => {
      // Firefox would find out by itself, but only after some seconds.
      if (family === 'firefox') await rig.call('extension.check');
      return (await textOf(await rig.popup())).includes('Capture was switched off. Another extension controls');
    }, 'the notice');
    if (family === 'chromium') {
      await rig.call('extension.setCapture', { on: true });
      expect(await rig.status()).toMatchObject({ capture: 'off', problem: { code: 'proxy-taken' } });
      const panel = await rig.openPanel();
      const commands = () => panel.$$eval('.notice code', (all) => all.map((code) => code.textContent));
      await expect.poll(commands).toContainEqual(expect.stringMatching(/ open$/));
      await panel.close();
    }
    await rig.browser.uninstallExtension(id);
    await rig.setCapture(true);
  });
});

describe('chromium, which keeps the setting', () => {
  const rig = useBrowser('chromium');

  test.each([
    ['closing the page that set it', (owner) => owner.close()],
    ['switching off', () => rig.setCapture(false)],
  ])('a request paused at a breakpoint goes on after %s', async (_name, release) => {
    const owner = await rig.openPage('options.html');
    await owner.evaluate(() => {
      const port = chrome.runtime.connect({ name: 'tapline-page' });
      port.onMessage.addListener(({ type, data }) => type === 'progress' && Object.assign(window, { paused: data }));
      port.postMessage({ type: 'call', id: 1, name: 'breakpoints.watch', params: { owner: 'test' } });
    });
    await until(() => owner.evaluate(() => window.paused));
    await rig.call('breakpoints.set', { owner: 'test', breakpoints: [{ filter: '/paused', on: 'request' }] });
    const page = await rig.open(site.url);
    const status = page.evaluate(() => fetch('/paused').then((response) => response.status));
    await until(() => owner.evaluate(() => window.paused.length === 1));
    await release(owner);
    expect(await status).toBe(200);
    if (!owner.isClosed()) await owner.close();
    await rig.setCapture(true);
  });

  test('capture goes on after a restart', async () => {
    await rig.close();
    await rig.start();
    await until(async () => (await rig.status()).capture === 'on');
    await expectOnline(rig, `${site.url}/resumed`);
    await rowsOf(rig, '/resumed');
  });

  test('a background that dies is woken by the first failed request', async () => {
    const before = await rig.hostPid();
    const worker = await rig.browser.waitForTarget((target) => target.type() === 'service_worker');
    // With no page of ours open, nothing else would wake it.
    await rig.closePopup();
    await (await worker.worker()).close();
    await until(() => !isOwnProcessRunning(before), 'the host to end');
    expect(await expectOnline(rig)).toBe('Hello');
    await until(async () => (await rig.status()).capture === 'on');
  });

  test('a restart with the host gone clears the dead proxy, with a notice', async () => {
    await rig.close();
    fs.rmSync(path.join(rig.profile, 'NativeMessagingHosts'), { recursive: true });
    await rig.start();
    expect(await expectOnline(rig)).toBe('Hello');
    await untilText(await rig.popup(), 'could not start again');
    expect(await rig.status()).toMatchObject({ capture: 'off', problem: { code: 'host-missing' } });
  });
});
