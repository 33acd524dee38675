import { spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import net from 'node:net';
import path from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { batched, findOwner, findProcess, lineageOf } from '../../native-host/system/processes/find-process.ts';
import { linuxSystem } from '../../native-host/system/processes/linux.ts';
import { scratchFolder } from '../rig/engine.ts';
import { serve } from '../rig/origins.ts';
import { isOn } from '../rig/systems.ts';
import { until } from '../rig/until.ts';

const endsOf = (socket) => ({
  address: socket.remoteAddress,
  port: socket.remotePort,
  localAddress: socket.localAddress,
  localPort: socket.localPort,
});

async function curlConnection({ host = '127.0.0.1', to = host, uid = undefined } = {}) {
  const { server, port } = await serve(net.createServer({ allowHalfOpen: true }), { host });
  const child = spawn('curl', ['-s', `http://${to}:${port}/`], { uid });
  onTestFinished(() => child.kill());
  const [socket] = await once(server, 'connection');
  return { child, connection: endsOf(socket.resume()) };
}

test.runIf(isOn('unix')).each([
  ['IPv4', { host: '127.0.0.1' }],
  ['IPv6', { host: '::1', to: '[::1]' }],
  ['IPv4 on an IPv6 socket', { host: '::ffff:127.0.0.1', to: '127.0.0.1' }],
])('names the program and user behind a connection over %s', async (_name, where) => {
  const { child, connection } = await curlConnection(where);
  expect(await findProcess(connection)).toEqual({ pid: child.pid, name: 'curl' });
  expect(await findOwner(connection)).toEqual({ user: 'same', id: process.geteuid() });
  expect((await lineageOf(child.pid)).slice(0, 2).map(({ pid }) => pid)).toEqual([child.pid, process.pid]);
});

// Only root can start a process as another user. The table test below covers the same for everyone.
test.runIf(process.geteuid?.() === 0)('tells the connection of another user', async () => {
  const { connection } = await curlConnection({ uid: 65_534 });
  expect(await findOwner(connection)).toEqual({ user: 'other', id: 65_534 });
});

test('a connection that its program has closed belongs to nobody', async () => {
  const { child, connection } = await curlConnection();
  child.kill();
  await once(child, 'exit');
  expect(await findOwner(connection)).toEqual({ user: 'unknown' });
  expect(await findProcess(connection)).toBeUndefined();
});

const row = (from, to, user, inode) =>
  `   1: 0100007F:${from} 0100007F:${to} 01 00000000:00000000 00:00000000 00000000  ${user}        0 ${inode} 1 0 20 4\n`;

const CONNECTION = { address: '127.0.0.1', port: 50_000, localAddress: '127.0.0.1', localPort: 8888 };

/** A /proc whose table has `CONNECTION` behind 300 other sockets. Its client's end is socket 12, of the user `uid`. */
function procWithConnection(uid) {
  const proc = scratchFolder();
  fs.mkdirSync(path.join(proc, 'net'));
  const filler = row('0001', '0002', 7, 9).repeat(300);
  fs.writeFileSync(path.join(proc, 'net/tcp'), filler + row('22B8', 'C350', 1, 11) + row('C350', '22B8', uid, 12));
  return proc;
}

test.runIf(isOn('unix'))("reads the user from the client's row of the table, not from ours", async () => {
  const proc = procWithConnection(4321);
  const owners = await linuxSystem(proc).owners([CONNECTION, { ...CONNECTION, address: '127.0.0.2' }]);
  expect(owners).toEqual([{ user: 'other', id: 4321 }, { user: 'unknown' }]);
});

// An answer is read in a later turn of the event loop than its request, so this names a program that ends with its answer.
test.runIf(isOn('unix'))('an idle look-up of a new program ends in the turn in which it is asked for', async () => {
  const proc = procWithConnection(process.geteuid());
  // The older programs hold more files than one turn may read, so the newest must be tried first.
  for (const [pid, name, sockets] of [
    [70, 'older', Array(700).fill(9)],
    [80, 'curl', [12, 9]],
    [90, 'oldest', Array(700).fill(9)],
  ]) {
    fs.mkdirSync(`${proc}/${pid}/fd`, { recursive: true });
    fs.writeFileSync(`${proc}/${pid}/stat`, `${pid} (${name}) S 1`);
    for (const [file, inode] of sockets.entries()) fs.symlinkSync(`socket:[${inode}]`, `${proc}/${pid}/fd/${file}`);
  }
  fs.writeFileSync(`${proc}/loadavg`, '0.00 0.00 0.00 1/3 80\n');
  const found = [];
  batched(linuxSystem(proc).processes, undefined, 250)(CONNECTION).then((one) => found.push(one));
  await new Promise(setImmediate);
  expect(found).toEqual([{ pid: 80, name: 'curl' }]);
});

test.runIf(isOn('unix'))(
  'a row that was read for another connection serves once, briefly, and never for a user',
  async () => {
    const clock = vi.spyOn(performance, 'now').mockReturnValue(1000);
    onTestFinished(() => clock.mockRestore());
    const proc = procWithConnection(process.geteuid());
    fs.appendFileSync(
      `${proc}/net/tcp`,
      ['C351', 'C352'].map((port) => row(port, '22B8', process.geteuid(), 12)).join(''),
    );
    fs.mkdirSync(`${proc}/80/fd`, { recursive: true });
    fs.writeFileSync(`${proc}/80/stat`, '80 (curl) S 1');
    fs.symlinkSync('socket:[12]', `${proc}/80/fd/3`);
    const system = linuxSystem(proc);
    const nameAt = async (port) => (await system.processes([{ ...CONNECTION, port }]))[0]?.name;
    expect(await nameAt(50_000)).toBe('curl');
    fs.writeFileSync(`${proc}/net/tcp`, '');
    expect(await system.owners([{ ...CONNECTION, port: 50_001 }])).toEqual([{ user: 'unknown' }]);
    expect([await nameAt(50_001), await nameAt(50_001)]).toEqual(['curl', undefined]);
    clock.mockReturnValue(2000);
    expect(await nameAt(50_002)).toBeUndefined();
  },
);

test('names each of 200 connections that open at once', async () => {
  const { port, sockets } = await serve(net.createServer());
  const clients = Array.from({ length: 200 }, () => net.connect(port, '127.0.0.1').on('error', () => {}));
  await until(() => sockets.size === clients.length);
  const found = await Promise.all([...sockets].map((socket) => findProcess(endsOf(socket))));
  expect(found).toEqual(clients.map(() => ({ pid: process.pid, name: 'node' })));
});

test('questions asked together share one look-up, and a failed one gives the fallback', async () => {
  const batches = [];
  const ask = batched(async (questions) => batches.push(questions) && questions.map((n) => BigInt(n) * 2n), -1, 10);
  expect(await Promise.all([1, 2, 3].map(ask))).toEqual([2n, 4n, 6n]);
  expect(await ask(0.5)).toBe(-1);
  expect(batches).toEqual([[1, 2, 3], [0.5]]);
});
