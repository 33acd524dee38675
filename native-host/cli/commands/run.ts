import type { ChildProcess } from 'node:child_process';
import { constants } from 'node:os';
import { isatty } from 'node:tty';
import type { Command } from 'commander';
import { spawn } from 'cross-spawn';
import { createLinks } from '../../bridge/programs/links.ts';
import { codeOf, messageOf } from '../../errors/errors.ts';
import { bracketed } from '../../http/url-parts.ts';
import type { SessionRecord } from '../../model/session.ts';
import { childEnvironment } from '../../programs/child-environment.ts';
import { commandName } from '../../programs/command-name.ts';
import { nodePrograms } from '../../programs/node/node-programs.ts';
import { removeCopies } from '../../programs/private-copies.ts';
import { whyNothingWasCaptured } from '../../programs/runtimes.ts';
import { withOwnCommand } from '../../setup/own-command.ts';
import { readSettings } from '../../storage/settings-file.ts';
import { addProxyOptions, type ProxyFlags } from '../proxy-options.ts';
import { startProxySession } from '../proxy-session.ts';
import { sessionJson, sessionLine } from '../session-line.ts';
import { linePrinter, printable, say } from '../terminal.ts';

const SIGNALS: NodeJS.Signals[] =
  process.platform === 'win32' ? ['SIGINT', 'SIGBREAK'] : ['SIGINT', 'SIGQUIT', 'SIGTERM', 'SIGHUP', 'SIGUSR2'];

function proxyUrl({ host = '127.0.0.1', password }: ProxyFlags, port: number): string {
  const signIn = password ? `tapline:${encodeURIComponent(password)}@` : '';
  return `http://${signIn}${bracketed(host === '0.0.0.0' || host === '::' ? '127.0.0.1' : host)}:${port}`;
}

/**
 * Starts the program, and passes signals on to it. The handlers come first, so that a signal can never end Tapline and
 * leave the program running. They stay to the end, so that a second Ctrl+C cannot cut the export short.
 */
function startWithSignals(program: string, args: string[], env: NodeJS.ProcessEnv): ChildProcess {
  let child: ChildProcess | undefined;
  for (const signal of SIGNALS) {
    // A terminal already sends Ctrl+C to the child, and many programs take a second one as "stop at once".
    const isFromKeyboard = /INT|QUIT|BREAK/.test(signal) && [0, 1, 2].some(isatty);
    process.on(signal, () => isFromKeyboard || child?.kill(signal));
  }
  child = spawn(program, args, { env, stdio: 'inherit' });
  return child;
}

/** Gives the status as a shell would: 128 plus the signal, if one ended the program. Rejects if it did not start. */
function exitStatusOf(child: ChildProcess): Promise<number> {
  return new Promise((resolve, reject) => {
    child.on('exit', (status, signal) => resolve(status ?? 128 + (signal ? constants.signals[signal] : 0)));
    // A program that has become another user's cannot be sent a signal, and goes on running.
    child.on('error', (error: NodeJS.ErrnoException) => error.syscall === 'kill' || reject(error));
  });
}

const START_FAULTS: Record<string, string> = {
  ENOENT: 'there is no such program. Check its name and PATH',
  ENOTDIR: 'a part of its path is not a folder. Check the path',
  EACCES: 'it is a folder, or you may not run it. Check the path, or allow it with `chmod +x`',
  ELOOP: 'its symbolic links form a loop. Check where they point',
  ETXTBSY: 'it is still being written. Try again when its build has ended',
  E2BIG: 'its arguments and variables are too long. Pass fewer',
};

/** Says why, and gives the status as a shell would: 127 for a missing program, and 126 otherwise. */
function reportFailedStart(program: string, error: unknown): number {
  const code = program ? codeOf(error) : 'ENOENT';
  say(`tapline: Cannot run ${printable(program || '""')}: ${START_FAULTS[code ?? ''] ?? printable(messageOf(error))}.`);
  return code === 'ENOENT' ? 127 : 126;
}

function goOnWithoutPreload(error: unknown): void {
  say(
    `tapline: Requests from Node may be missed: ${printable(messageOf(error))} Set TAPLINE_HOME to a local folder of your own.`,
  );
}

async function run(program: string, args: string[], flags: ProxyFlags): Promise<void> {
  // Sessions are printed on stderr, because stdout belongs to the child.
  const output = linePrinter(process.stderr);
  const format = flags.json ? sessionJson : sessionLine;
  const print = (record: SessionRecord) => output.print(() => format(record));
  const about = { role: 'run', name: commandName(program, args) } as const;
  const links = createLinks(() => {});
  const node = nodePrograms(links.causeOf, (id, notes) => session.recorder?.annotate(id, notes));
  const session = await startProxySession(about, flags, flags.quiet ? undefined : print, [node.hooks, links.hooks]);
  const { port, caPath, home, proxy, close } = session;
  let status: number;
  let hasRun = false;
  // A run that was killed may have left its copies.
  removeCopies(home);
  try {
    if (flags.json) say(JSON.stringify({ port, ca: caPath }));
    const caFiles = [caPath, ...readSettings(home).network.upstreamCa, ...(flags.upstreamCa ?? [])];
    const url = proxyUrl(flags, port);
    const { env, ownRoots } = await childEnvironment({ home, program, url, caFiles });
    proxy.trustRoots('program', ownRoots);
    Object.assign(
      env,
      await node.start({ ...session, proxyUrl: url, command: [program, ...args] }, env).catch(goOnWithoutPreload),
    );
    // Node throws some failures to start, and emits the others.
    try {
      status = await exitStatusOf(startWithSignals(program, args, env));
      hasRun = true;
    } catch (error) {
      status = reportFailedStart(program, error);
    }
  } finally {
    removeCopies(home);
    output.flush();
    const { sawTraffic } = await close().finally(output.flush);
    if (hasRun && !sawTraffic) say(withOwnCommand(whyNothingWasCaptured(program)));
  }
  // If the program succeeded, --fail-on-miss may still have failed the run.
  if (status) process.exitCode = status;
  // A script's timers must not keep the process alive.
  setTimeout(() => process.exit(), 500).unref();
}

export function register(program: Command): void {
  const command = program
    .command('run')
    .description('capture one program, and pass on its exit status')
    .usage('[options] -- <program> [arguments...]')
    .argument('<program>')
    .argument('[arguments...]')
    .passThroughOptions();
  addProxyOptions(command, { port: 0, onFailure: 'mirror' }).action(run);
}
