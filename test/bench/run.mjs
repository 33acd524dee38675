// Runs the named benchmark, or else the race and the costs. Every .mjs file in this folder is one.
import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';

const known = fs.readdirSync(import.meta.dirname).flatMap((file) => /^(?!run\.)(.+)\.mjs$/.exec(file)?.[1] ?? []);
const [name, ...rest] = process.argv.slice(2);
if (name && !known.includes(name)) {
  console.error(`There is no benchmark "${name}". Choose from: ${known.join(', ')}.`);
  process.exit(2);
}
for (const benchmark of name ? [name] : ['race', 'costs']) {
  const { status } = spawnSync(process.execPath, [path.join(import.meta.dirname, `${benchmark}.mjs`), ...rest], {
    stdio: 'inherit',
  });
  if (status !== 0) process.exit(1);
}
