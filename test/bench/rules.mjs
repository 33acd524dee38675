// What 1,000 rules that do not match cost `tapline proxy`, with recording on. The proxies take turns in one run.
import fs from 'node:fs';
import path from 'node:path';
import { rootPath } from '../../native-host/certificates/root.ts';
import { buildStage, curl, freePort, launch, median } from './race/stage.mjs';

const CLI = path.join(import.meta.dirname, '../../dist/cli.js');
const [REQUESTS, ROUNDS] = [4000, 7];
const stage = await buildStage();

const SHAPES = {
  'no rules': [],
  'hosts, paths and patterns': [
    (n) => `domain:api-${n}.example.com`,
    (n) => `domain:localhost path:"/items/${n}/detail"`,
    (n) => `method:GET url:/^${stage.url}/users/${n}$/`,
    (n) => `/assets/(app|vendor)-${n}\\.[a-f0-9]+\\.js/ status:2xx`,
  ],
  headers: [(n) => `domain:localhost header:x-variant=test-${n}`, (n) => `has-response-header:x-flag-${n}`],
};

async function start(name, shapes) {
  const home = fs.mkdtempSync(path.join(stage.folder, 'home-'));
  const rules = Array.from({ length: shapes.length && 1000 }, (_, n) => ({
    filter: shapes[n % shapes.length](n),
    actions: [{ type: 'status', status: 500 }],
  }));
  const file = path.join(home, 'bench-rules.json');
  fs.writeFileSync(file, JSON.stringify({ rules }));
  const port = await freePort();
  const args = [
    CLI,
    'proxy',
    '--port',
    port,
    '--upstream-ca',
    stage.pki.caFile,
    ...(rules.length ? ['--rules', file] : []),
  ];
  const server = await launch(port, process.execPath, args, { TAPLINE_HOME: home });
  return { ...server, name, ca: rootPath(home), rates: [], costs: [] };
}

/** Nanoseconds that the proxy's main thread has run. Other programs disturb this less than they do the clock. */
const cpuTime = ({ pid }) => Number.parseInt(fs.readFileSync(`/proc/${pid}/schedstat`, 'utf8'), 10);

const proxies = [];
for (const [name, shapes] of Object.entries(SHAPES)) proxies.push(await start(name, shapes));
for (let round = -1; round < ROUNDS; round++) {
  for (const proxy of round % 2 ? proxies.toReversed() : proxies) {
    const before = cpuTime(proxy);
    const seconds = await curl(proxy, `${stage.url}/small?page=[1-${REQUESTS}]`, { count: REQUESTS, parallel: true });
    if (round < 0) continue;
    proxy.rates.push(REQUESTS / seconds);
    proxy.costs.push((cpuTime(proxy) - before) / 1000 / REQUESTS);
  }
}
await Promise.all(proxies.map((proxy) => proxy.stop()));

const baseline = median(proxies[0].rates);
const rows = proxies.map(({ name, rates, costs }) => [
  name,
  {
    'requests/s': Math.round(median(rates)),
    'throughput lost, %': Number((100 * (1 - median(rates) / baseline)).toFixed(1)),
    'CPU per request, µs': Number(median(costs).toFixed(1)),
  },
]);
console.table(Object.fromEntries(rows));
process.exit();
