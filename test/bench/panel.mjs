// The panel in real Chromium, with 100,000 sessions: a live capture filled through the proxy, and an earlier one.
// Usage: node test/bench/panel.mjs [SESSIONS]
import fs from 'node:fs';
import http from 'node:http';
import os from 'node:os';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { seedCapture } from '../capture/seed.ts';
import { launchBrowser } from '../e2e/rig/browser.ts';
import { EXTENSION_ORIGIN } from '../e2e/rig/launch.ts';
import { panelOf } from '../e2e/rig/panel.ts';
import { startOrigin } from '../rig/origins.ts';
import { until } from '../rig/until.ts';
import { installProbes } from './panel/probes.mjs';

const SESSIONS = Number(process.argv[2] ?? 100_000);
const FILTERS = [
  'orders',
  '/chunk-\\w+9\\.js/',
  'status:5xx OR (larger-than:1k -method:GET)',
  'domain:*.example.test mime-type:application/json slower-than:300ms',
  'has-response-header:etag',
  'header:request-9999',
];

process.env.HOME = fs.mkdtempSync(path.join(os.tmpdir(), 'tapline-bench-'));
for (const name of Object.keys(process.env)) {
  if (/^(XDG_\w+_HOME|(https?|all|no)_proxy)$/i.test(name)) delete process.env[name];
}

const item = (id) => ({ id, sku: `item-${id}`, tags: ['new', 'sale'], price: id / 8, note: 'x'.repeat(118) });
const largeJson = JSON.stringify({ firstKey: true, items: Array.from({ length: 102_000 }, (_, id) => item(id)) });
const origin = await startOrigin(
  ({ url }, response) =>
    response
      .writeHead(200, { 'content-type': 'application/json' })
      .end(url === '/large.json' ? largeJson : '{"ok":true}'),
  { protocol: 'http', manual: true },
);
const rig = await launchBrowser('chromium');
const agent = new http.Agent({ keepAlive: true, maxSockets: 32 });
const results = [];
const report = (what, value, limit, unit = 'ms') =>
  results.push({ what, measured: `${Math.round(value)} ${unit}`, limit: `${limit} ${unit}`, met: value <= limit });
const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

let port;
let sent = 0;
const get = (target = `/api/orders/${sent++}?expand=items`) =>
  new Promise((resolve, reject) => {
    const request = {
      host: '127.0.0.1',
      port,
      agent,
      path: origin.url + target,
      headers: { host: `localhost:${origin.port}` },
    };
    http.get(request, (response) => response.resume().on('end', resolve)).on('error', reject);
  });

async function openPanel() {
  const page = await rig.browser.newPage();
  await page.evaluateOnNewDocument(installProbes);
  // Making the tab is no part of opening the panel, and keeps both cores busy for a moment.
  await sleep(1500);
  await page.goto(`${EXTENSION_ORIGIN.chromium}/panel.html`);
  return { page, panel: panelOf(page), firstRows: await page.evaluate(() => probes.firstRows) };
}

/** The longest task is 0 when none reached 50 ms, as the browser reports only those. */
async function reportTasks(page, what, work) {
  await page.evaluate(() => probes.takeLongTasks());
  const detail = await work();
  const tasks = await page.evaluate(() => probes.takeLongTasks());
  report(
    `tasks over 50 ms ${what} (${detail}; longest ${Math.round(Math.max(0, ...tasks))} ms)`,
    tasks.length,
    0,
    'tasks',
  );
}

async function arriveAtPace(page) {
  const requests = [];
  const start = performance.now();
  while (requests.length < 8000) {
    while (requests.length < performance.now() - start) requests.push(get());
    await sleep(5);
  }
  await Promise.all(requests);
  const rate = Math.round((requests.length / (performance.now() - start)) * 1000);
  await panelOf(page).row(`/orders/${sent - 1}?`);
  return `${rate} a second`;
}

try {
  await seedCapture(rig.taplineHome, { sessions: SESSIONS, name: 'Browsing' });
  await rig.setCapture(true);
  ({ port } = await rig.status());
  await Promise.all(
    Array.from({ length: 32 }, async () => {
      while (sent < SESSIONS) await get();
    }),
  );
  await until(async () => (await rig.status()).activity.sessions >= SESSIONS, 'the sessions');
  await rig.closePopup();

  const openings = [];
  for (let round = 0; round < 4; round++) {
    const { page, firstRows } = await openPanel();
    openings.push(firstRows);
    await page.close();
  }
  report('first rows, first opening', openings[0], 300);
  report('first rows, later openings (median)', median(openings.slice(1)), 300);

  const { page, panel } = await openPanel();
  let heap = 0;
  const weigh = setInterval(async () => {
    heap = Math.max(heap, (await page.metrics().catch(() => ({}))).JSHeapUsedSize ?? 0);
  }, 250).unref();
  await page.evaluate(() => probes.settled());
  await reportTasks(page, 'while sessions arrive', () => arriveAtPace(page));

  await panel.press('Earlier captures');
  await panel.untilText('Browsing');
  report('first rows of an earlier capture', await page.evaluate(() => probes.openCapture('Browsing')), 300);
  await page.evaluate(() => probes.settled());
  for (const filter of FILTERS) {
    const { ms, matches } = await page.evaluate((text) => probes.filter(text), filter);
    report(`filter ${filter} (${matches} rows)`, ms, 150);
  }
  await page.evaluate(() => probes.filter(''));
  await reportTasks(page, 'while scrolling', () => page.evaluate(() => probes.scroll()));

  await get('/large.json');
  await panel.press('Back to the live capture');
  await panel.row('/large.json');
  report('heap, peak with the list', heap / 1e6, 100, 'MB');
  report(
    `first screen of a ${Math.round(largeJson.length / 1e6)} MB JSON body`,
    await page.evaluate(() => probes.showBody('firstKey')),
    1000,
  );
  await sleep(1000);
  clearInterval(weigh);
  report('heap, peak with that body', heap / 1e6, 100, 'MB');
} finally {
  console.table(results);
  console.log(
    `Load average ${os.loadavg()[0].toFixed(1)} on ${os.availableParallelism()} cores: times mean little unless the machine is otherwise idle.`,
  );
  agent.destroy();
  await rig.close();
  await origin.close();
  fs.rmSync(process.env.HOME, { recursive: true, force: true, maxRetries: 5 });
}
