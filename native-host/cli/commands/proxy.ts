import type { Command } from 'commander';
import type { SessionRecord } from '../../protocol/session.ts';
import { linePrinter } from '../line-printer.ts';
import { addProxyOptions, type ProxyFlags, say, startProxySession } from '../proxy-session.ts';
import { sessionJson, sessionLine } from '../session-line.ts';

const STOP_SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

async function serve(flags: ProxyFlags): Promise<void> {
  // Kept to the end: npm and a terminal may both send the signal, and the second must not cut the export short.
  const stopped = new Promise((resolve) => {
    for (const signal of STOP_SIGNALS) process.on(signal, resolve);
  });
  const output = linePrinter(process.stdout);
  const format = flags.json ? sessionJson : sessionLine;
  const print = (record: SessionRecord) => output.print(() => format(record));
  const { port, caPath, close } = await startProxySession(flags, flags.quiet ? undefined : print);
  try {
    if (flags.json) process.stdout.write(`${JSON.stringify({ port, ca: caPath })}\n`);
    else {
      const role = flags.reverse ? `Serving ${flags.reverse} at` : 'Proxy listening on';
      say(`${role} http://${flags.host ?? '127.0.0.1'}:${port}\nRoot certificate: ${caPath}\nPress Ctrl+C to stop.`);
    }
    await stopped;
  } finally {
    await close().finally(output.flush);
  }
  // A script's timers, or a reader that has stopped, must not keep the process alive.
  setTimeout(() => process.exit(), 500).unref();
}

export function register(program: Command): void {
  addProxyOptions(program.command('proxy').description('run the proxy alone, recording'), 8888).action(serve);
}
