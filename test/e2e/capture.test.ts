import { createHash } from 'node:crypto';
import fs from 'node:fs';
import { describe, expect, test } from 'vitest';
import { rootPath } from '../../native-host/certificates/root.ts';
import { CHROMIUM_ID } from '../../native-host/model/product.ts';
import { connectH2 } from '../rig/client.ts';
import { scratchFolder } from '../rig/engine.ts';
import { noiseOf } from '../rig/noise.ts';
import { until } from '../rig/until.ts';
import { FAMILIES, openDevtoolsPanel, useBrowser } from './rig/browser.ts';
import { EXTENSION_ORIGIN } from './rig/launch.ts';
import { panelOf } from './rig/panel.ts';
import { press, rowsOf, textOf, untilText, useSite } from './rig/site.ts';

const [BYTES, LARGE] = [noiseOf(3000), noiseOf(50_000_000)];
const site = useSite({
  '/shop': [
    'text/html',
    "<link rel=icon href=data:,><script>fetch('/stock', { method: 'POST', body: 'kettles?' })</script>",
  ],
  '/stock': ['application/json', '{"kettles":"plenty"}'],
  '/bytes': ['application/octet-stream', BYTES],
  '/large': ['application/octet-stream', LARGE],
});

const plainSite = useSite({}, { protocol: 'http' });

// Both browsers capture at once, with one data folder and one root between them.
const home = scratchFolder('user');
const rigs = Object.fromEntries(FAMILIES.map((family) => [family, useBrowser(family, { home, capture: false })]));
const download = (url) => fetch(url).then(async (response) => (await response.arrayBuffer()).byteLength);

/** Runs in a page of the extension. Asks for every range at once, so that the answers crowd the port. */
async function digestOfBody(id, size) {
  const port = chrome.runtime.connect({ name: 'tapline-page' });
  const [bytes, step] = [new Uint8Array(size), 4 * 2 ** 20];
  let missing = size;
  for (let offset = 0; offset < size; offset += step) {
    port.postMessage({ type: 'call', id: offset, name: 'sessions.body', params: { id, side: 'response', offset } });
  }
  await new Promise((resolve, reject) =>
    port.onMessage.addListener((reply) => {
      if (reply.type === 'error') reject(new Error(reply.error.message));
      if (reply.type === 'result') missing -= bytes.subarray(reply.id).setFromBase64(reply.value.data).written;
      if (missing === 0) resolve();
    }),
  );
  port.disconnect();
  return new Uint8Array(await crypto.subtle.digest('SHA-256', bytes)).toHex();
}

describe.each(FAMILIES)('%s', (family) => {
  const rig = rigs[family];

  test('the switch, an HTTPS page, its sessions and bodies in the panel, and a HAR from the popup', async () => {
    await rig.setCapture(true);
    const page = await rig.open(`${site.url}/shop`);
    await page.evaluate(download, '/bytes');
    await rowsOf(rig, site.url, (rows) => rows.length === 3 && rows.every((row) => row.pageId));

    const view = family === 'chromium' ? await openDevtoolsPanel(page) : { panel: await rig.openPanel(page) };
    const panel = panelOf(view.panel);
    expect(await panel.select('/stock')).toMatchObject({ method: 'POST', status: '200' });
    await panel.openTab('Response');
    await panel.untilText('plenty');
    await (view.devtools ?? view.panel).close();

    const popup = await rig.popup();
    await popup.bringToFront().catch(() => {});
    await until(async () => (await textOf(popup)).includes(`${(await rig.call('sessions.rows')).captured} sessions`));
    await expect.poll(() => popup.evaluate(() => chrome.action.getTitle({}))).toBe('Tapline: capturing');
    expect(await panelOf(popup).axe()).toEqual([]);
    await press(popup, 'Export');
    await press(popup, 'Save to Downloads');
    const file = await until(() => popup.evaluate(() => document.querySelector('.export-path')?.textContent));
    const { entries, pages } = JSON.parse(fs.readFileSync(file, 'utf8')).log;
    const entry = (path) => entries.find(({ request }) => request.url === site.url + path);
    expect(['/shop', '/stock', '/bytes'].map((path) => entry(path).pageref)).toEqual(Array(3).fill(pages[0].id));
    expect(entry('/stock').request.postData.text).toBe('kettles?');
    expect(entry('/stock').response.content.text).toBe('{"kettles":"plenty"}');
    expect(entry('/bytes').response.content.text).toBe(BYTES.toString('base64'));
    await rig.closePopup();
    await page.close();
  });

  test('a 50 MB body and a burst of 5,000 requests leave the port whole', async () => {
    const { port, hostPid } = await rig.status();
    const page = await rig.open(site.url);
    expect(await page.evaluate(download, '/large')).toBe(LARGE.length);
    const [{ id }] = await rowsOf(rig, '/large');
    const digest = await (await rig.popup()).evaluate(digestOfBody, id, LARGE.length);
    expect(digest).toBe(createHash('sha256').update(LARGE).digest('hex'));

    // A browser would take a minute over so many, so most come from a faster client on the same port.
    const panel = panelOf(await rig.openPanel());
    const client = await connectH2({ port, caPath: rootPath(rig.taplineHome) }, site.url);
    const fetchMany = () =>
      Promise.all(Array.from({ length: 200 }, (_, at) => fetch(`/burst?${at}`).then((one) => one.text())));
    const lane = async () => {
      for (let turn = 0; turn < 100; turn++) await client.fetch('/burst');
    };
    await Promise.all([page.evaluate(fetchMany), ...Array.from({ length: 48 }, lane)]);
    client.session.destroy();
    await until(async () => (await rig.call('sessions.rows', { filter: '/burst status-code:200' })).total === 5000);
    await panel.row('/burst');
    expect(await rig.status()).toMatchObject({ capture: 'on', hostPid, notices: [] });
    await Promise.all([panel.frame.close(), page.close()]);
  }, 300_000);

  test('a web page can neither reach the extension nor use the proxy port', async () => {
    const other = FAMILIES.find((name) => name !== family);
    await rigs[other].setCapture(true);
    const ports = [(await rig.status()).port, (await rigs[other].status()).port];
    const page = await rig.open(`${site.url}/stranger`);
    const reach = async (origin, id) => {
      const canMessage = Boolean(window.chrome?.runtime?.connect?.(id) ?? window.browser?.runtime);
      return { canMessage, canLoad: await fetch(`${origin}/popup.html`).then(Boolean, () => false) };
    };
    expect(await page.evaluate(reach, EXTENSION_ORIGIN[family], CHROMIUM_ID)).toEqual({
      canMessage: false,
      canLoad: false,
    });
    // Its own port is refused as a loop. The other browser's port gets a plain request, as from any page.
    for (const port of ports) {
      const response = await page.goto(`http://127.0.0.1:${port}/${site.url}/smuggled`);
      expect(response.status()).toBeGreaterThanOrEqual(400);
    }
    expect(site.seen.filter(({ url }) => url.includes('smuggled'))).toEqual([]);
    await page.close();
  });
});

test('the options page saves a good value, and keeps a bad one in its field with the reason', async () => {
  const rig = rigs.chromium;
  const options = await rig.openPage('options.html');
  async function enter(label, text) {
    await panelOf(options).fill(label, text);
    await options.evaluate(() => document.activeElement.dispatchEvent(new Event('change')));
  }
  const saved = () => JSON.parse(fs.readFileSync(`${rig.taplineHome}/settings.json`, 'utf8'));

  await enter('Do not decrypt', 'https://Bank.example/login, *.vault.example');
  await expect.poll(() => saved().network.noDecrypt).toEqual(['bank.example', '*.vault.example']);
  await enter('Keep captures for (days)', '3');
  await until(() => saved().recording.keepDays === 3);
  await enter('Upstream proxy', 'gopher://old.example');
  await untilText(options, 'Not saved.');
  expect(saved().network.upstream).toBe('');

  await press(options, 'Add a certificate');
  await panelOf(options).fill('Host', 'api.example');
  await panelOf(options).fill('Certificate file (PEM or PFX)', '/no/such.pfx');
  await options.evaluate(() => document.activeElement.form.requestSubmit());
  await untilText(options, '/no/such.pfx');
  expect(saved().network.clientCertificates).toEqual([]);
  expect(await panelOf(options).axe()).toEqual([]);
  await options.close();
});

test.each(FAMILIES)(
  '%s: after its host is killed it still browses, and the other goes on capturing',
  async (family) => {
    const [rig, other] = [rigs[family], rigs[FAMILIES.find((name) => name !== family)]];
    await rig.setCapture(true);
    await other.setCapture(true);
    process.kill(await rig.hostPid(), 'SIGKILL');
    await untilText(await rig.popup(), 'Capture was switched off');
    expect(await textOf(await rig.open(`${plainSite.url}/after`))).toContain('Hello');
    await other.open(`${site.url}/other-${family}`);
    await rowsOf(other, `/other-${family}`);
  },
);
