// nginx as the origin and curl as the client, both on loopback.
import { spawn, spawnSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import fs from 'node:fs';
import net from 'node:net';
import os from 'node:os';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { makePki } from '../../rig/pki.ts';

export const MB = 1e6;
export const isInstalled = (command, flag) => !spawnSync(command, [flag]).error;
export const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

export async function freePort() {
  const server = net.createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await new Promise((resolve) => server.close(resolve));
  return port;
}

const children = new Set();
process.on('exit', () => {
  for (const child of children) child.kill('SIGKILL');
});

/** Starts a server, and waits until its port answers. */
export async function launch(port, command, args, env = {}) {
  const clean = Object.entries(process.env).filter(([name]) => !/_proxy$/i.test(name));
  const child = spawn(command, args, {
    stdio: ['ignore', 'pipe', 'pipe'],
    env: { ...Object.fromEntries(clean), ...env },
  });
  let errors = '';
  child.stdout.resume();
  child.stderr.on('data', (text) => {
    errors += text;
  });
  children.add(child);
  const exited = once(child, 'exit');
  for (let tries = 0; ; tries++) {
    if (child.exitCode !== null || tries > 5000) throw new Error(`${command} did not start: ${errors}`);
    const socket = net.connect(port, '127.0.0.1');
    const isUp = await once(socket, 'connect').catch(() => false);
    socket.destroy();
    if (isUp) break;
    await sleep(4);
  }
  const status = (field) =>
    Number(new RegExp(`${field}:\\s+(\\d+)`).exec(fs.readFileSync(`/proc/${child.pid}/status`, 'utf8'))[1]) * 1024;
  const stop = () => child.kill('SIGINT') && exited;
  return { port, pid: child.pid, stop, memory: () => status('VmRSS'), peakMemory: () => status('VmHWM') };
}

export async function buildStage() {
  if (process.platform !== 'linux' || !isInstalled('nginx', '-v') || !isInstalled('curl', '-V')) {
    console.error(
      'This benchmark needs Linux, nginx and curl. On Debian: sudo apt-get install nginx-light curl mitmproxy',
    );
    process.exit(1);
  }
  const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'tapline-bench-'));
  process.on('exit', () => fs.rmSync(folder, { recursive: true, force: true }));
  const pki = makePki(folder);
  const port = await freePort();
  fs.writeFileSync(path.join(folder, 'small'), randomBytes(1024));
  for (const [name, size] of [
    ['large', 200 * MB],
    ['huge', 2000 * MB],
  ]) {
    fs.writeFileSync(path.join(folder, name), '');
    fs.truncateSync(path.join(folder, name), size);
  }
  const temporary = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map((name) => `${name}_temp_path ${folder};`);
  fs.writeFileSync(
    path.join(folder, 'nginx.conf'),
    `daemon off; master_process off; pid ${folder}/pid; events { worker_connections 1000; }
     http { access_log off; keepalive_requests 10000000; ${temporary.join(' ')}
       server { listen 127.0.0.1:${port} ssl http2; root ${folder}; ssl_protocols TLSv1.3;
         ssl_certificate ${pki.trusted.certFile}; ssl_certificate_key ${pki.trusted.keyFile}; } }`,
  );
  await launch(port, 'nginx', ['-c', path.join(folder, 'nginx.conf'), '-e', path.join(folder, 'errors')]);
  return { folder, pki, port, url: `https://localhost:${port}` };
}

/** Gives the seconds that curl took, and adds each request's to `times`. Throws unless all `count` responses were 200 and of `size` bytes. */
export async function curl(proxy, url, { count = 1, size = 1024, version = '1.1', parallel = false, times }) {
  const route = proxy.port ? ['--proxy', `127.0.0.1:${proxy.port}`, '--noproxy', ''] : ['--noproxy', '*'];
  const together = parallel
    ? ['--parallel', '--parallel-max', '32', ...(version === '1.1' ? ['--parallel-immediate'] : [])]
    : [];
  const report = ['-o', '/dev/null', '-w', '%{http_code} %{size_download} %{http_version} %{time_total}\\n'];
  const began = performance.now();
  const child = spawn('curl', [
    '-sS',
    '--no-progress-meter',
    '--max-time',
    '120',
    `--http${version}`,
    '--cacert',
    proxy.ca,
    ...route,
    ...together,
    ...report,
    url,
  ]);
  const [output, errors] = await Promise.all([child.stdout.toArray(), child.stderr.toArray()]);
  const seconds = (performance.now() - began) / 1000;
  const lines = output
    .join('')
    .split('\n')
    .filter((line) => line.startsWith(`200 ${size} ${version} `));
  const good = lines.length;
  times?.push(...lines.map((line) => Number(line.split(' ')[3])));
  if (good !== count) throw new Error(`${count - good} of ${count} requests failed. ${errors.join('').slice(0, 200)}`);
  proxy.answered = (proxy.answered ?? 0) + count;
  return seconds;
}
