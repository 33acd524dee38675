import net from 'node:net';
import { expect, test } from 'vitest';
import { fetchThrough } from '../rig/client.ts';
import { startTestEngine } from '../rig/engine.ts';
import { readAll, startOrigin } from '../rig/origins.ts';
import { h2Client, literalClient, literalOrigin, ok } from './rig.ts';

async function setUp(protocol) {
  const origin = await startOrigin(() => {}, { protocol });
  const program = await startTestEngine({ hooks: [{ beforeRequest: (session) => session.abort() }] });
  const { port } = await program.engine.proxy.listen({ forBrowser: true });
  return { url: `${origin.url}/`, program, browser: { ...program, port } };
}

async function answerTo({ port }, url, headers = '') {
  const socket = net.connect(port, '127.0.0.1');
  socket.write(`GET ${url} HTTP/1.1\r\nHost: localhost\r\n${headers}\r\n`);
  return String(await readAll(socket));
}

test("over HTTP/1, an abort answers a browser with an unusable head, but resets a program or Firefox's EventSource", async () => {
  const { url, program, browser } = await setUp('http');
  expect((await answerTo(browser, url)).match(/^Content-Length: \d/gm)).toHaveLength(2);
  expect(await answerTo(program, url)).toBe('');
  expect(await answerTo(browser, url, 'Accept: text/event-stream\r\nUser-Agent: Firefox/140.0\r\n')).toBe('');
});

test("over HTTP/2, an abort cancels a browser's stream, and gives a program an internal error", async () => {
  const { url, program, browser } = await setUp('h2');
  await expect(fetchThrough(browser, url, { h2: true })).rejects.toThrow('code 8');
  await expect(fetchThrough(program, url, { h2: true })).rejects.toThrow('NGHTTP2_INTERNAL_ERROR');
});

// Firefox sends a POST again, up to ten times, after a reset with any other code than 8.
test.each([
  ['a reset with PROTOCOL_ERROR', (stream) => stream.on('error', () => {}).close(1), /error code 1/],
  ['a GOAWAY with an error', (stream) => stream.session.destroy(new Error('fault'), 2), /HTTP\/2/],
])("after %s, a browser's POST is cancelled, so that it is not sent again", async (_, answer, words) => {
  const origin = await startOrigin(({ method, stream }, response) =>
    method === 'GET' ? response.end() : answer(stream),
  );
  const proxy = await startTestEngine();
  const { port } = await proxy.engine.proxy.listen({ forBrowser: true });
  const { session, fetch } = await h2Client({ ...proxy, port }, origin);
  await fetch();
  const post = session.request({ ':method': 'POST' }).on('error', () => {});
  await new Promise((resolve) => post.on('close', resolve).end());
  expect(post.rstCode).toBe(8);
  await expect.poll(() => proxy.sessions[1]?.error.message).toMatch(words);
});

// Chromium repeats a POST that gets a 408 on a reused connection, so it must not reuse one that it would have left.
test.each([
  ['with a response', 'stray', ''],
  ['after a response', '', 'stray'],
])("stray bytes %s close a browser's connection, but not a program's", async (_, early, late) => {
  const origin = await literalOrigin(ok() + early);
  const proxy = await startTestEngine();
  const { port } = await proxy.engine.proxy.listen({ forBrowser: true });
  const browser = await literalClient({ ...proxy, port }, origin);
  const program = await literalClient(proxy, origin);
  for (const client of [browser, program]) await client.ask().has(ok());
  if (late) for (const peer of origin.peers) peer.say(late);
  expect(await browser.all()).toBe(ok());
  await expect.poll(() => origin.peers.map(({ closed }) => closed)).toEqual([true, true]);
  await program.ask().has(ok() + ok());
});

test('an HTTPS head that is cut off reaches only Firefox, which accepts it', async () => {
  const origin = await literalOrigin((_head, peer) => void peer.socket.end('HTTP/1.1 201 Made\r\nX-A: 1\r\nX-'));
  const proxy = await startTestEngine();
  const fetchAs = (agent) => fetchThrough(proxy, origin.url, { headers: { 'user-agent': agent } });
  expect(await fetchAs('Firefox/140.0')).toMatchObject({ status: 201, headers: { 'x-a': '1' } });
  await expect(fetchAs('Chrome/140.0')).rejects.toThrow('socket hang up');
});
