// Large bodies in the inspector, in real Chromium: the time to each screen, the longest task on the way, and memory.
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { gzipSync } from 'node:zlib';
import { launchBrowser } from '../e2e/rig/browser.ts';
import { panelOf } from '../e2e/rig/panel.ts';
import { startOrigin } from '../rig/origins.ts';

process.env.HOME = fs.mkdtempSync(path.join(os.tmpdir(), 'tapline-bench-'));

const items = Array.from({ length: 200_000 }, (_, id) => ({
  id,
  sku: `item-${id}`,
  tags: ['new', 'sale'],
  note: 'x'.repeat(36),
}));
const json = JSON.stringify({ data: { items }, last: 'the end' });
const bodies = {
  '/plain.json': [{ 'content-type': 'application/json' }, json],
  '/gzip.json': [
    { 'content-type': 'application/json', 'content-encoding': 'gzip' },
    gzipSync(json.replace('item-0', 'zipped')),
  ],
  '/app.js': [
    { 'content-type': 'text/javascript' },
    'function f(a){return a?[1,2].map(b=>b+a):{c:"d"}}'.repeat(40_000),
  ],
};
const answer = ({ url }, response) => response.writeHead(200, bodies[url]?.[0]).end(bodies[url]?.[1] ?? 'page');
const origin = await startOrigin(answer, { manual: true });
const rig = await launchBrowser('chromium');
const results = {};

/** Runs in the panel. The clock starts at the first click or input, and stops when `text` has been drawn. */
function watchFor(text) {
  let start;
  for (const type of ['click', 'input'])
    addEventListener(type, () => (start ??= performance.now()), { capture: true, once: true });
  const observer = new PerformanceObserver((list) => tasks.push(...list.getEntries().map((task) => task.duration)));
  const tasks = [];
  observer.observe({ type: 'longtask' });
  const shown = () => document.querySelector('.inspector')?.textContent ?? '';
  const until = async (condition) => {
    const end = performance.now() + 60_000;
    do {
      if (performance.now() > end)
        throw new Error(`Waited for ${text}, and the inspector says: ${shown().slice(0, 600)}`);
      await new Promise((resolve) => requestAnimationFrame(() => setTimeout(resolve)));
    } while (!condition());
  };
  window.watched = (async () => {
    await until(() => start && shown().includes(text));
    const ms = performance.now() - start;
    await until(() => !/loading…|\d\+[\]}]/.test(shown()));
    const whole = performance.now() - start;
    await until(() => true);
    observer.disconnect();
    return [ms, whole, Math.max(0, ...tasks)].map(Math.round);
  })();
}

try {
  await rig.setCapture(true);
  const site = await rig.open(origin.url);
  for (const url of Object.keys(bodies)) await site.evaluate((one) => fetch(one).then((got) => got.blob()), url);
  const page = await rig.openPanel();
  const panel = panelOf(page);
  const devtools = await page.createCDPSession();
  async function measure(what, text, act) {
    await page.evaluate(watchFor, text);
    await act();
    const [shown, whole, task] = await page.evaluate(() => window.watched);
    await devtools.send('HeapProfiler.collectGarbage');
    const { usedSize, backingStorageSize = 0 } = await devtools.send('Runtime.getHeapUsage');
    const megabytes = Math.round((usedSize + backingStorageSize) / 1e6);
    results[what] = {
      'shown, ms': shown,
      'all read, ms': whole,
      'longest task over 50 ms': task,
      'heap and buffers, MB': megabytes,
    };
  }
  await panel.select('/app.js');
  await measure('2 MB script: first screen', 'function f', () => panel.openTab('Response'));
  await measure('20 MB JSON, gzip: first screen', 'zipped', () => panel.select('/gzip.json'));
  await measure('20 MB JSON: first screen', 'item-0', () => panel.select('/plain.json'));
  await panel.press('Find');
  await measure('find its last item', '$.data.items[199999]', () => panel.fill('Find in the content', 'item-199999'));
  await measure('the same place as text', '"item-199999","tags"', () => panel.press('Text'));
  await panel.select('/gzip.json', { ctrlKey: true });
  await measure('compare two of 20 MB', '$.data.items[0].sku', () => panel.contextMenu('/gzip.json', 'Compare'));
  console.table(results);
} finally {
  await rig.close();
  await origin.close();
  fs.rmSync(process.env.HOME, { recursive: true, force: true });
}
