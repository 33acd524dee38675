// Reads /proc without the thread pool: a program such as curl is gone a millisecond after its answer, so the
// first slice of a look-up must finish before the event loop passes that answer on.
import fs from 'node:fs';
import os from 'node:os';
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { ClientProcess } from '../../model/session.ts';
import {
  type Connection,
  ownerOf,
  type ProcessEntry,
  type ProcessLookup,
  plainAddress,
  socketName,
  walkUp,
} from './lookup.ts';

const CALLS_PER_SLICE = 600;
/** A page of the socket table costs the kernel about as much as this many other calls. */
const PAGE_COST = 10;
const RECENT_PROCESSES = 8;
/** Rows are soon forgotten, because the system gives a closed socket's port to another. */
const ROW_LIFE_MS = 500;

/** A generator that yields how many system calls it has made, so that `inSlices` can pause it for other work. */
type Work<T> = Generator<number, T>;

interface Socket {
  uid: number;
  inode: string;
}

async function inSlices<T>(work: Work<T>): Promise<T> {
  for (let calls = 0; ; ) {
    const step = work.next();
    if (step.done) return step.value;
    calls += step.value;
    if (calls >= CALLS_PER_SLICE) calls = await nextTurn(0);
  }
}

/** Returns undefined if a read fails: a process can end at any moment, and those of other users cannot be read. */
function attempt<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch {
    return undefined;
  }
}

/** The kernel prints an address as 32-bit words in the machine's byte order. */
function addressOf(hex: string): string {
  const bytes = Buffer.from(hex, 'hex');
  if (os.endianness() === 'LE') bytes.swap32();
  return bytes.length === 4 ? bytes.join('.') : plainAddress(bytes.toString('hex').replace(/.{4}(?!$)/g, '$&:'));
}

// Inode 0 is a socket that its program has closed. Its row says user 0, whoever owned it, so it must not match.
const ROW = /^ *\d+: (\w+):(\w{4}) (\w+):(\w{4}) \w\w \S+ \S+ \S+ +(\d+) +\S+ +([1-9]\d*)/gm;
const page = Buffer.allocUnsafeSlow(8192);

/** The rows of clients of our ports, by the client's port. */
type Rows = Map<number, string[]>;

function nameOf([, from = '', port, to = '', localPort]: string[]): string {
  const ports = { port: Number(`0x${port}`), localPort: Number(`0x${localPort}`) };
  return socketName({ ...ports, address: addressOf(from), localAddress: addressOf(to) });
}

/** `seen` is searched before the table, and gets the rows of the other clients that are read on the way. */
function* findSockets(connections: Connection[], proc: string, seen?: Rows): Work<(Socket | undefined)[]> {
  const names = connections.map(socketName);
  const missing = new Set(names);
  const ports = new Set(connections.map(({ port }) => port));
  const ourPorts = new Set(connections.map(({ localPort }) => localPort));
  const found = new Map<string, Socket>();
  function take(row: string[]): void {
    const name = nameOf(row);
    if (missing.delete(name)) found.set(name, { uid: Number(row[5]), inode: row[6] ?? '' });
  }
  for (const port of ports) {
    const row = seen?.get(port);
    seen?.delete(port);
    if (row) take(row);
  }
  for (const table of ['tcp', 'tcp6']) {
    const file = missing.size ? attempt(() => fs.openSync(`${proc}/net/${table}`, 'r')) : undefined;
    if (file === undefined) continue;
    try {
      for (let rest = ''; missing.size; yield PAGE_COST) {
        const size = fs.readSync(file, page);
        if (size === 0) break;
        const text = rest + page.toString('latin1', 0, size);
        const end = text.lastIndexOf('\n') + 1;
        rest = text.slice(end);
        for (const row of text.slice(0, end).matchAll(ROW)) {
          const [port, localPort] = [Number(`0x${row[2]}`), Number(`0x${row[4]}`)];
          if (ports.has(port)) take(row);
          else if (localPort && ourPorts.has(localPort)) seen?.set(port, row);
        }
      }
    } finally {
      fs.closeSync(file);
    }
  }
  return names.map((name) => found.get(name));
}

export function linuxSystem(proc = '/proc'): ProcessLookup {
  let recent: number[] = [];
  // Node accepts one connection in each turn, so connections that open together would each read the whole table.
  let seen = { rows: new Map() as Rows, since: 0 };

  function entryOf(pid: number): ProcessEntry | undefined {
    const stat = attempt(() => fs.readFileSync(`${proc}/${pid}/stat`, 'utf8'));
    const [, name, parent] = /^\d+ \((.*)\) \S (\d+)/s.exec(stat ?? '') ?? [];
    if (name === undefined) return undefined;
    // The kernel has the main thread's name, cut to 15 bytes. Node 24 and Firefox call that thread MainThread.
    const program = /^.{15}$|MainThread/.test(name) && attempt(() => fs.readlinkSync(`${proc}/${pid}/exe`));
    const file = program ? program.replace(/^.*\/| \(deleted\)$/g, '') : '';
    const isBetter = file && (file.startsWith(name) || name.includes('MainThread'));
    return { pid, name: isBetter ? file : name, parent: Number(parent) };
  }

  /**
   * Yields the processes that connected recently, then the rest, newest first. Ids wrap, so age counts back from the
   * last.
   */
  function* candidates(): Generator<number> {
    const tried = recent;
    yield* tried;
    const last = Number(attempt(() => fs.readFileSync(`${proc}/loadavg`, 'latin1').split(' ')[4]) ?? 0);
    const pids = (attempt(() => fs.readdirSync(proc)) ?? []).map(Number).filter((pid) => pid && !tried.includes(pid));
    const age = (pid: number) => (pid <= last ? last - pid : last - pid + 2 ** 22);
    yield* pids.sort((a, b) => age(a) - age(b));
  }

  function* findProcesses(connections: Connection[]): Work<(ClientProcess | undefined)[]> {
    const us = process.geteuid?.();
    if (performance.now() - seen.since > ROW_LIFE_MS) seen = { rows: new Map(), since: performance.now() };
    const links = (yield* findSockets(connections, proc, seen.rows)).map((socket) =>
      socket && (us === 0 || socket.uid === us) ? `socket:[${socket.inode}]` : '',
    );
    const missing = new Set(links.filter(Boolean));
    const found = new Map<string, ClientProcess>();
    for (const pid of missing.size ? candidates() : []) {
      const files = attempt(() => fs.readdirSync(`${proc}/${pid}/fd`));
      if (!files) recent = recent.filter((known) => known !== pid);
      let holder: ClientProcess | undefined;
      // A new socket tends to have a high number.
      for (const file of files?.sort((a, b) => Number(b) - Number(a)) ?? []) {
        const link = attempt(() => fs.readlinkSync(`${proc}/${pid}/fd/${file}`)) ?? '';
        if (missing.delete(link)) {
          holder ??= { pid, name: entryOf(pid)?.name ?? '' };
          found.set(link, holder);
          if (missing.size === 0) break;
        }
        yield 1;
      }
      if (holder) recent = [pid, ...recent.filter((known) => known !== pid)].slice(0, RECENT_PROCESSES);
      if (missing.size === 0) break;
      yield 3;
    }
    return links.map((link) => found.get(link));
  }

  return {
    processes: (connections) => inSlices(findProcesses(connections)),
    owners: async (connections) =>
      (await inSlices(findSockets(connections, proc))).map((socket) => ownerOf(socket?.uid, process.geteuid?.())),
    lineage: async (pid) => walkUp(pid, entryOf),
  };
}
