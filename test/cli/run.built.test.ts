import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { runCli, spawnCli } from '../rig/cli.ts';
import { scratchFolder } from '../rig/engine.ts';
import { startOrigin } from '../rig/origins.ts';
import { pki } from '../rig/pki.ts';
import { until } from '../rig/until.ts';

const hello = (_request, response) => response.end('hello');

async function capture(command, flags = []) {
  const args = ['run', '--json', '--upstream-ca', pki().caFile, ...flags, '--', ...command];
  const { stderr, ...rest } = await runCli(args, { env: { no_proxy: 'localhost', NO_PROXY: '*' } });
  const sessions = stderr.split('\n').flatMap((line) => (line.startsWith('{"id"') ? JSON.parse(line) : []));
  return { ...rest, stderr, sessions };
}

const PYTHON = 'import sys, urllib.request as r\nfor u in sys.argv[1:]: print(r.urlopen(u).read().decode(), end="")';
const FETCH =
  '(async () => { for (const u of process.argv.slice(1)) process.stdout.write(await (await fetch(u)).text()) })()';
const GET =
  "for (const u of process.argv.slice(1)) require(u.split(':')[0]).get(u, (r) => r.on('data', (d) => process.stdout.write(d)))";
// The system's own Node may be one that reads no proxy variables.
const NODES = [...new Set([process.execPath, '/usr/bin/node'])].filter((file) => fs.existsSync(file));

test.each([
  ['curl', ['curl', '-sS']],
  ['Python', ['python3', '-c', PYTHON]],
  ...NODES.flatMap((node) => [
    [`fetch in ${node}`, [node, '--no-warnings', '-e', FETCH]],
    [`http.get in ${node}`, [node, '--no-warnings', '-e', GET]],
  ]),
])('captures %s, localhost included, and leaves its output alone', async (_name, command) => {
  const [secure, plain] = [await startOrigin(hello), await startOrigin(hello, { protocol: 'http' })];
  const urls = [`${plain.url}/a`, `https://127.0.0.1:${secure.port}/b`, `${secure.url}/c`];
  const { status, stdout, stderr, sessions } = await capture([...command, ...urls]);
  expect({ status, stdout }, stderr).toEqual({ status: 0, stdout: 'hello'.repeat(3) });
  expect(sessions.map(({ url }) => url).sort()).toEqual(urls);
});

test('captures a git clone', async () => {
  const folder = scratchFolder();
  const git = (...args) =>
    execFileSync('git', ['-c', 'user.name=t', '-c', 'user.email=t@a.test', ...args], { cwd: folder });
  git('init', '-q');
  git('commit', '-q', '--allow-empty', '-m', 'First');
  git('update-server-info');
  const origin = await startOrigin((request, response) => {
    fs.readFile(path.join(folder, request.url.split('?')[0]), (error, data) =>
      response.writeHead(error ? 404 : 200).end(data),
    );
  });
  // A session is printed as it ends, so its answer waits until the program has been looked up.
  const script = path.join(folder, 'wait-for-name.mjs');
  fs.writeFileSync(script, 'export const beforeResponse = ({ client }) => client.findProcess();');
  const clone = ['git', 'clone', '-q', `${origin.url}/.git`, `${folder}/copy`];
  const { status, stderr, sessions } = await capture(clone, ['--script', script]);
  expect(status, stderr).toBe(0);
  expect(String(git('-C', 'copy', 'log', '--format=%s'))).toBe('First\n');
  expect(sessions[0]).toMatchObject({ url: `${origin.url}/.git/info/refs?service=git-upload-pack`, status: 200 });
  expect(sessions[0].process.name).toMatch(/^git-remote-http/);
});

test('a host that is not decrypted is still trusted, and is counted as left out', async () => {
  const origin = await startOrigin(hello);
  const { stdout, stderr, sessions } = await capture(['curl', '-sS', origin.url], ['--domain', 'a.test']);
  expect([stdout, sessions]).toEqual(['hello', []]);
  expect(stderr).toContain('left out 1');
});

test('gives the child the usual roots, its input and arguments as they are, and passes on its status', async () => {
  const script = 'test "$(grep -c BEGIN "$SSL_CERT_FILE")" -gt 50 && cat && printf "%s|" "$@"; exit 7';
  const { child, exited } = spawnCli(['run', 'sh', '-c', script, 'sh', '--port', '$(a b)']);
  child.stdin.end('typed ');
  expect(await exited).toMatchObject({ status: 7, stdout: 'typed --port|$(a b)|' });
});

test('passes a signal on, and reports a child that it ended', async () => {
  const { child, output, exited } = spawnCli(['run', '--', 'sh', '-c', 'echo ready; exec sleep 60']);
  await until(() => output.stdout);
  child.kill('SIGTERM');
  expect((await exited).status).toBe(143);
});

test.each([
  ['no-such-program', 127, 'there is no such program'],
  ['', 127, 'there is no such program'],
  ['./file', 126, 'allow it with `chmod +x`'],
  ['./file/inside', 126, 'a part of its path is not a folder'],
  ['./loop', 126, 'its symbolic links form a loop'],
])('says why "%s" cannot be run, and exits with %i as a shell does', async (program, status, reason) => {
  const cwd = scratchFolder('programs');
  fs.writeFileSync(path.join(cwd, 'file'), '');
  fs.symlinkSync('loop', path.join(cwd, 'loop'));
  expect(await runCli(['run', '--', program], { cwd })).toMatchObject({
    status,
    stderr: expect.stringContaining(reason),
  });
});

test('refuses to run without a program', async () => {
  expect((await runCli(['run'])).status).toBe(2);
});
