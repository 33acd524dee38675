// What Tapline costs apart from throughput: start-up, first contact with a host, and memory over time.
import fs from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { tapline } from './race/contenders.mjs';
import { buildStage, curl, MB, median } from './race/stage.mjs';

const HOSTS = 200;
const stage = await buildStage();
const table = {};
const note = (name, value) => {
  table[name] = Number(value.toFixed(1));
};

for (const label of ['first run', 'later runs']) {
  const times = [];
  const home = fs.mkdtempSync(`${stage.folder}/home-`);
  for (let round = 0; round < 7; round++) {
    const began = performance.now();
    const proxy = await tapline(stage, label === 'first run' ? undefined : home);
    times.push(performance.now() - began);
    await proxy.stop();
  }
  note(`start to listening, ${label}, ms`, median(times));
}

let proxy = await tapline(stage);
const [direct, through] = [[], []];
for (let round = 0; round < 3; round++) {
  const url = `https://h${round}-[1-${HOSTS}].test.localhost:${stage.port}/small`;
  await curl({ ca: stage.pki.caFile }, url, { count: HOSTS, version: '2', times: direct });
  await curl(proxy, url, { count: HOSTS, version: '2', times: through });
}
note('first contact with a host, direct, ms', median(direct) * 1000);
note('first contact with a host, through Tapline, ms', median(through) * 1000);
await proxy.stop();

proxy = await tapline(stage);
for (let sessions = 20_000; sessions <= 200_000; sessions += 20_000) {
  await curl(proxy, `${stage.url}/small?[1-20000]`, { count: 20_000, parallel: true });
  if ([20_000, 100_000, 200_000].includes(sessions)) note(`memory after ${sessions} sessions, MB`, proxy.memory() / MB);
}
const samples = [];
let isDownloading = true;
const download = curl(proxy, `${stage.url}/huge`, { size: 2000 * MB }).finally(() => {
  isDownloading = false;
});
for (; isDownloading; await sleep(50)) samples.push(proxy.memory() / MB);
await download;
note('memory in the first half of a 2 GB download, peak, MB', Math.max(...samples.slice(0, samples.length / 2)));
note('memory in its second half, peak, MB', Math.max(...samples.slice(samples.length / 2)));
await proxy.stop();
console.table(table);
process.exit();
