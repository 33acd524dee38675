// A Windows machine under Wine, with Node and the built package on it.
import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import net from 'node:net';
import os from 'node:os';
import path from 'node:path';
import readline from 'node:readline';
import { PassThrough, Writable } from 'node:stream';
import { promisify } from 'node:util';
import { onTestFinished } from 'vitest';
import { ROOT } from '../../rig/cli.ts';
import { THIRD_PARTY } from '../../third-party/packages.ts';

export const CAN_RUN_WINE = process.platform === 'linux' && process.arch === 'x64';

/** Node 24 does not start on Debian's Wine 8. */
export const NODE = { 20: 'C:\\node20\\node.exe', 22: 'C:\\Program Files\\nodejs\\node.exe' };
export const PACKAGE = 'C:\\My tools\\tapline';
export const CLI = `${PACKAGE}\\dist\\cli.js`;
export const CMD = 'C:\\Windows\\System32\\cmd.exe';

const MODULES = path.join(THIRD_PARTY, 'windows/node_modules');
const exec = promisify(execFile);

/** Files are slow under Wine, so types and source maps stay out of what `install` has to copy. */
const isNeeded = (file) => !/\.(map|ts|md)$/.test(file);

/** It gets no pipes, because Wine's background processes would hold them open. */
async function runWineTool(env, program, ...args) {
  const [status] = await once(spawn(program, args, { env, stdio: 'ignore' }), 'exit');
  if (status !== 0) throw new Error(`${program} ${args.join(' ')} ended with ${status}.`);
}

async function makePrefix(env, at) {
  fs.mkdirSync(env.WINEPREFIX);
  // By default Wine shuts down whenever no program runs, and a program that starts during a shutdown may fail.
  await runWineTool(env, 'wineserver', '--persistent=60');
  // The first program also makes Wine fill the prefix. Node refuses to start on the Windows 7 that Wine claims to be.
  await runWineTool(env, 'wine', 'winecfg', '-v', 'win10');
  const copy = (from, to) => fs.cpSync(from, at(to), { recursive: true, filter: isNeeded });
  for (const [version, file] of Object.entries(NODE)) copy(path.join(MODULES, `node${version}/bin/node.exe`), file);
  for (const name of ['dist', 'package.json']) copy(path.join(ROOT, name), `${PACKAGE}\\${name}`);
  for (const name of ['libsql', '@libsql', '@neon-rs', 'detect-libc']) {
    copy(path.join(MODULES, name), `${PACKAGE}\\node_modules\\${name}`);
  }
  copy(path.join(import.meta.dirname, 'relay.mjs'), 'C:\\relay.mjs');
  // libsql takes its random bytes from a library that Wine 8 lacks. The stand-in forwards to an older function.
  fs.writeFileSync(at('C:\\random.def'), 'EXPORTS ProcessPrng=advapi32.SystemFunction036');
  const library = at('C:\\windows\\system32\\bcryptprimitives.dll');
  if (!fs.existsSync(library))
    await exec('ld', ['-mi386pep', '--dll', '--entry=0', '-o', library, at('C:\\random.def')]);
}

/** Makes the machine in the temporary home folder, and starts it. */
export async function startWindows() {
  const prefix = path.join(os.homedir(), 'wine');
  const env = {
    PATH: process.env.PATH,
    HOME: os.homedir(),
    LANG: 'C.UTF-8',
    WINEPREFIX: prefix,
    WINEDEBUG: '-all',
    // Wine would otherwise offer to download .NET and a browser engine, and add menu entries.
    WINEDLLOVERRIDES: 'mscoree,mshtml,winemenubuilder.exe=d',
  };
  /** The Linux path of a file on drive C. */
  const at = (file) => path.join(prefix, 'drive_c', ...file.split('\\').slice(1));
  await makePrefix(env, at);

  const server = net.createServer({ noDelay: true }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const relay = spawn('wine', [NODE[22], 'C:\\relay.mjs', server.address().port], { env, stdio: 'ignore' });
  const relayEnded = once(relay, 'exit').then(([status, signal]) =>
    Promise.reject(new Error(`The Windows Node that starts programs ended with ${status ?? signal}.`)),
  );
  const [link] = await Promise.race([once(server, 'connection'), relayEnded]);
  server.close();
  const send = (message) => link.write(`${JSON.stringify(message)}\n`);
  const receivers = [];
  readline
    .createInterface(link)
    .on('error', () => {})
    .on('line', (line) => {
      const message = JSON.parse(line);
      receivers[message.id](message);
    });

  /** Starts a Windows program. It is killed if it outlives the test. `pipes` names pipes for its input and output. */
  function start(file, args, { pipes = undefined, ...options } = {}) {
    const id = receivers.length;
    const act = (action, data?) => void send({ id, action, data });
    const streams = { stdout: new PassThrough().resume(), stderr: new PassThrough().resume() };
    const output = { stdout: '', stderr: '' };
    for (const name of ['stdout', 'stderr']) streams[name].on('data', (data) => (output[name] += data));
    const { promise: exited, resolve, reject } = Promise.withResolvers();
    relayEnded.catch(reject);
    // A test need not wait for a program's end.
    exited.catch(() => {});
    receivers.push(({ stream, data, status, failure }) => {
      if (failure) reject(new Error(`Wine could not run ${file}: ${failure}`));
      else if (stream) streams[stream].write(Buffer.from(data, 'base64'));
      else setImmediate(() => resolve({ status, ...output }));
    });
    send({ id, file, args, pipes, options: { cwd: 'C:\\', ...options } });
    const stdin = new Writable({
      write: (data, _encoding, done) => done(act('write', data.toString('base64'))),
      final: (done) => done(act('end')),
    });
    onTestFinished(() => {
      act('end');
      act('kill');
    });
    return { ...streams, stdin, output, exited, kill: () => act('kill'), stopReading: () => act('stopReading') };
  }

  return {
    at,
    start,
    /** Gives `{ status, stdout, stderr }`. */
    run(file, args, options = {}) {
      const program = start(file, args, options);
      program.stdin.end();
      return program.exited;
    },
    async close() {
      link.destroy();
      // This ends the processes of this prefix alone, and fails if there are none.
      for (const flag of ['--kill', '--wait'])
        await exec('wineserver', [flag], { env, timeout: 20_000 }).catch(() => {});
    },
  };
}
