// Makes the images in store-assets/, and the README's, from the built product, in Chromium's real DevTools.
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { launchBrowser, openDevtoolsPanel, setTheme } from '../test/e2e/rig/browser.ts';
import { panelOf } from '../test/e2e/rig/panel.ts';
import { pki } from '../test/rig/pki.ts';
import { startShop } from './store-assets/shop.mjs';

const inProject = (file) => path.resolve(import.meta.dirname, '..', file);
const SIZE = { width: 1280, height: 800 };
const RULES = [
  { name: 'Kettle is sold out', filter: '/v1/stock', actions: [{ type: 'mock', json: { 101: 0, 102: 14 } }] },
  { name: 'Slow reviews', filter: 'method:GET /v1/reviews', actions: [{ type: 'delay', ms: 300 }] },
];

process.env.HOME = fs.mkdtempSync(path.join(os.tmpdir(), 'tapline-assets-'));
fs.mkdirSync(path.join(process.env.HOME, 'tapline'));
fs.writeFileSync(path.join(process.env.HOME, 'tapline/rules.json'), JSON.stringify({ version: 1, rules: RULES }));
const rig = await launchBrowser('chromium', { home: process.env.HOME });
try {
  await rig.setCapture(true);
  const tab = await rig.open(await startShop(pki().trusted));
  await tab.waitForSelector('body[data-done]');
  const { devtools, panel: frame } = await openDevtoolsPanel(tab);
  const panel = panelOf(frame);
  await devtools.evaluate(
    `import('./ui/legacy/legacy.js').then((UI) => UI.DockController.DockController.instance().setDockSide('undocked'))`,
  );
  await devtools.setViewport(SIZE);

  async function shoot(file, theme = 'light') {
    await frame.evaluate(() => document.activeElement.blur());
    await devtools.emulateMediaFeatures([{ name: 'prefers-color-scheme', value: theme }]);
    await setTheme(frame, theme);
    await sleep(1000);
    await devtools.screenshot({ path: inProject(file) });
  }

  await panel.row('/v1/stock');
  await shoot('store-assets/screenshot-sessions.png');
  await panel.select('/v1/products');
  await panel.openTab('Response');
  await shoot('store-assets/screenshot-inspector.png');
  await devtools.setViewport({ ...SIZE, height: 460 });
  await panel.select('/v1/products');
  await shoot('docs/panel.png');
  await devtools.setViewport(SIZE);
  await panel.openTab('Security');
  await shoot('store-assets/screenshot-security.png', 'dark');
  await panel.contextMenu('/v1/recommendations', 'Make a rule from this session');
  await shoot('store-assets/screenshot-rules.png', 'dark');

  const tile = await rig.browser.newPage();
  await tile.setViewport({ width: 440, height: 280 });
  await tile.setContent(`<body style="margin:0;height:280px;display:grid;place-content:center;justify-items:center;gap:10px;
    background:#0d1b36;color:#fff;font:17px sans-serif"><div style="width:104px">${fs.readFileSync(inProject('extension/icons/on.svg'))}</div>
    <b style="font-size:42px">Tapline</b><span style="color:#b9cdf5">A debugging proxy in your browser</span>`);
  await tile.screenshot({ path: inProject('store-assets/tile-440x280.png') });
  fs.copyFileSync(inProject('extension/public/icons/on-128.png'), inProject('store-assets/icon-128.png'));
} finally {
  await rig.close();
  fs.rmSync(process.env.HOME, { recursive: true, force: true, maxRetries: 5 });
}
