// Flow control, and streams that end badly. Both ends write frames themselves.
import { expect, test } from 'vitest';
import { fetchThrough } from '../rig/client.ts';
import { startTestEngine } from '../rig/engine.ts';
import {
  DATA,
  END_HEADERS,
  END_STREAM,
  frame,
  frameClient,
  frameOrigin,
  GOAWAY,
  HEADERS,
  literalBlock,
  numbersFrame,
  OK,
  PING,
  RST_STREAM,
  settingFrame,
  WINDOW_UPDATE,
} from '../rig/http2-frames.ts';
import { startOrigin } from '../rig/origins.ts';
import { until } from '../rig/until.ts';
import { literalOrigin, ok, startLibraryProxy } from './rig.ts';

const [MAX_STREAMS, INITIAL_WINDOW] = [3, 4];
const length = (value) => ['content-length', String(value)];

async function connect(answer, options?) {
  const proxy = await startLibraryProxy(options);
  return { proxy, ...(await frameClient(proxy, await frameOrigin(answer))) };
}

/** Answers with these fields and four bytes, and then with the frames that `ending` gives. */
const answerWith =
  (fields, ending = (id) => [frame(DATA, END_STREAM, id)]) =>
  (peer, id) =>
    peer.write(peer.headFrames(id, [OK, ...fields], 0), frame(DATA, 0, id, 'body'), ...ending(id));

const READS_RESPONSE = { beforeResponse: ({ response }) => response.raw() };

test("a body keeps within the client's windows, and follows a change of its settings", async () => {
  const proxy = await startLibraryProxy();
  const { client, request } = await frameClient(
    proxy,
    await startOrigin((_, response) => response.end('x'.repeat(70_000))),
  );
  async function expectReceived(size) {
    await until(() => client.body(1).length >= size);
    await client.roundTrip();
    expect(client.body(1).length).toBe(size);
  }
  client.write(settingFrame(INITIAL_WINDOW, 10), client.headFrames(1, request()));
  await expectReceived(10);
  client.write(settingFrame(INITIAL_WINDOW, 4), numbersFrame(WINDOW_UPDATE, 1, 7));
  await expectReceived(11);
  client.write(settingFrame(INITIAL_WINDOW, 100_000));
  await expectReceived(65_535);
  client.write(numbersFrame(WINDOW_UPDATE, 0, 70_000 - 65_535));
  expect([await client.ending(1), client.body(1).length]).toEqual(['end', 70_000]);
});

test('an origin that ignores flow control loses that stream alone', async () => {
  const { origin, client, request } = await connect((peer, id, path) => {
    peer.send(id, [OK], path === '/flood' ? 0 : END_STREAM);
    if (path === '/flood') peer.write(...Array(300).fill(frame(DATA, 0, id, Buffer.alloc(16_000))));
  });
  client.send(1, request('/flood'));
  await expect.poll(() => origin.peers[0]?.faults).toEqual([{ type: RST_STREAM, streamId: 1, code: 3 }]);
  client.send(3, request());
  expect([await client.ending(3), origin.peers.length]).toEqual(['end', 1]);
});

test('a held body of very many one-byte frames passes whole, in few chunks', async () => {
  const text = 'abcde'.repeat(10_000);
  let chunks = 0;
  const hooks = { beforeResponse: () => origin.peers[0].roundTrip(), bodyChunk: () => chunks++ };
  const { origin, client, request } = await connect(
    (peer, id) => peer.write(peer.headFrames(id, [OK], 0), ...[...text].map((letter) => frame(DATA, 0, id, letter))),
    { hooks },
  );
  client.send(1, request());
  await until(() => client.body(1).length === text.length);
  expect(client.body(1)).toBe(text);
  expect(chunks).toBeLessThan(2000);
});

test("requests beyond the origin's limit wait their turn with their bodies, and a cancelled one is never sent", async () => {
  const { proxy, origin, client, request } = await connect(() => {});
  const peer = await until(() => origin.peers[0]);
  peer.write(settingFrame(MAX_STREAMS, 1));
  await peer.roundTrip();
  for (const id of [1, 3, 5])
    client.write(client.headFrames(id, request(`/${id}`, 'POST'), 0), frame(DATA, 1, id, `${id}`));
  await peer.ending(1);
  client.write(numbersFrame(RST_STREAM, 3, 8));
  await proxy.done();
  await peer.roundTrip();
  expect(origin.heads).toHaveLength(1);
  peer.send(1, [OK]);
  expect([await peer.ending(3), peer.body(3), origin.heads[1].at(-1)]).toEqual(['end', '5', [':path', '/5']]);
});

test.each([
  ['too small', [length(2)], undefined],
  ['too large', [length(9)], 'protocol'],
  ['not a number', [length('four')], undefined],
  ['given twice', [length(4), length(3)], undefined],
])('a Content-Length that is %s reaches an HTTP/2 client as it was sent', async (_, fields, cause) => {
  const { proxy, client, request } = await connect(answerWith(fields));
  client.send(1, request());
  expect([await client.ending(1), client.heads, client.body(1)]).toEqual(['end', [[OK, ...fields]], 'body']);
  expect((await proxy.done()).error?.cause).toBe(cause);
});

test('an HTTP/1.1 client is never given a wrong length', async () => {
  const proxy = await startLibraryProxy();
  const fetchWith = async (...fields) => fetchThrough(proxy, (await frameOrigin(answerWith(fields))).url);
  expect((await fetchWith(length('four'))).text).toBe('body');
  await expect(fetchWith(length(2))).rejects.toThrow();
  await expect(fetchWith(length(9))).rejects.toThrow();
});

test("an HTTP/1.1 client is not given an HTTP/2 origin's connection headers", async () => {
  const origin = await frameOrigin(
    answerWith([
      ['upgrade', 'h2'],
      ['Keep-Alive', 'max=1'],
      ['x-a', '1'],
    ]),
  );
  const { headers } = await fetchThrough(await startLibraryProxy(), origin.url);
  expect([headers.upgrade, headers['keep-alive'], headers['x-a']]).toEqual([undefined, undefined, '1']);
});

test('a short body keeps its trailers', async () => {
  const trailers = [['grpc-status', '13']];
  const { client, request } = await connect(
    answerWith([length(9)], (id) => [frame(HEADERS, 5, id, literalBlock(trailers))]),
  );
  client.send(1, request());
  expect([await client.ending(1), client.heads[1]]).toEqual(['end', trailers]);
});

test('a response arrives although the proxy is closed as soon as its session has ended', async () => {
  const hooks = { afterSessionComplete: () => void proxy.close() };
  const { proxy, client, request } = await connect(answerWith([]), { hooks });
  client.send(1, request());
  expect([await client.ending(1), client.body(1)]).toEqual(['end', 'body']);
});

test("a request of the proxy's own keeps the origin's head when its held body fails", async () => {
  const origin = await frameOrigin(answerWith([], (id) => [numbersFrame(RST_STREAM, id, 2)]));
  const { engine } = await startTestEngine({ hooks: [READS_RESPONSE] });
  const { response, error } = await engine.proxy.send({ method: 'POST', url: origin.url, httpVersion: 'HTTP/2' });
  expect([response.status, error.cause]).toEqual([200, 'reset']);
});

test.each([
  ['an early end', undefined],
  ['a reset with NO_ERROR', (id) => [numbersFrame(RST_STREAM, id, 0)]],
])('after %s, a short body does not look complete once a hook has taken its length away', async (_, ending) => {
  const hooks = { beforeResponse: ({ response }) => response.pipeThrough((chunks) => chunks) };
  const { client, request } = await connect(answerWith([length(9)], ending), { hooks });
  client.send(1, request());
  expect([await client.ending(1), client.heads]).toEqual(['reset 2', [[OK]]]);
});

test("a hook's body gets its true length in place of the origin's wrong one", async () => {
  const hooks = { beforeResponse: async ({ response }) => response.setBody(`${await response.text()}!`) };
  const { client, request } = await connect(answerWith([length(2), ['connection', 'close']]), { hooks });
  client.send(1, request());
  expect([await client.ending(1), client.heads]).toEqual(['end', [[OK, length(5), ['connection', 'close']]]]);
});

test.each([
  ['no length', [], 'reset 0', 'failed'],
  ['bytes missing', [length(9)], 'reset 0', 'failed'],
  ['all of its bytes', [length(4)], 'end', 'done'],
])('a reset with NO_ERROR after a body with %s', async (_, fields, ending, state) => {
  const { proxy, client, request } = await connect(answerWith(fields, (id) => [numbersFrame(RST_STREAM, id, 0)]));
  client.send(1, request());
  expect([await client.ending(1), client.body(1), (await proxy.done()).state]).toEqual([ending, 'body', state]);
});

test.each([
  ['refuses the stream', (peer, id) => peer.write(numbersFrame(RST_STREAM, id, 7))],
  ['fails the stream', (peer, id) => peer.write(numbersFrame(RST_STREAM, id, 2))],
  ['says that it took no stream', (peer) => peer.write(numbersFrame(GOAWAY, 0, 0, 2))],
  ['closes the connection', (peer) => peer.socket.end()],
])(
  "if an origin answers a browser's POST and then %s, while a hook holds the answer, it is not sent again",
  async (_, fail) => {
    const origin = await frameOrigin((peer, id, path) => {
      peer.send(id, [OK], path === '/' ? END_STREAM : 0);
      if (path === '/order') fail(peer, id);
    });
    const proxy = await startTestEngine({ hooks: [READS_RESPONSE] });
    const { port } = await proxy.engine.proxy.listen({ forBrowser: true });
    const { client, request } = await frameClient({ ...proxy, port }, origin);
    client.send(1, request());
    await client.ending(1);
    client.send(3, request('/order', 'POST'));
    expect([await client.ending(3), origin.heads.length]).toEqual(['reset 8', 2]);
  },
);

test('an origin that requires HTTP/1.1 of the whole connection is asked again in it', async () => {
  const origin = await startOrigin((request, response) => response.end(request.httpVersion));
  // Node cannot say that it took no stream at all, so the first request is answered.
  const { client, request } = await frameClient(await startLibraryProxy(), origin);
  origin.server.prependListener('stream', (stream) => stream.id > 1 && stream.session.goaway(13, 1));
  client.send(1, request());
  await client.ending(1);
  client.send(3, request('/again'));
  expect([await client.ending(3), client.body(3)]).toEqual(['end', '1.1']);
});

test('a client that gives up its upload after an early answer still gets all of that answer', async () => {
  const { proxy, origin, client, request } = await connect((peer, id) => peer.send(id, [[':status', '413']], 0));
  client.write(client.headFrames(1, [...request('/', 'POST'), length(100)], 0), frame(DATA, 0, 1, 'abc'));
  await client.head(0);
  client.write(frame(DATA, END_STREAM, 1));
  await client.roundTrip();
  origin.peers[0].write(frame(DATA, END_STREAM, 1, 'too large'));
  expect([await client.ending(1), client.body(1), (await proxy.done()).state]).toEqual(['end', 'too large', 'done']);
  expect(await origin.peers[0].ending(1)).toBe('reset 8');
});

test.each(['200', '413'])(
  'an upload that stops short fails if the origin goes on waiting after a %s',
  async (status) => {
    const { origin, client, request } = await connect((peer, id) => peer.send(id, [[':status', status]], 0));
    client.send(1, [...request('/', 'POST'), length(100)], 0);
    await client.head(0);
    client.write(frame(DATA, END_STREAM, 1, 'abc'));
    expect([await client.ending(1), await origin.peers[0].ending(1)]).toEqual([
      expect.stringMatching(/^reset [12]$/),
      'reset 8',
    ]);
  },
);

const replacing = (name, value) => (fields) => fields.map((field) => (field[0] === name ? [name, value] : field));
const adding = (field) => (fields) => [...fields, field];

test.each([
  ['a space in its method', replacing(':method', 'GET /other HTTP/1.1')],
  ['a space in its path', replacing(':path', '/a HTTP/1.1')],
  ['a URL for its path', replacing(':path', 'http://other.test/')],
  ['a line break in its authority', replacing(':authority', 'a\r\nx-added: 1')],
  ['no scheme', (fields) => fields.filter(([name]) => name !== ':scheme')],
  ['two paths', adding([':path', '/other'])],
  ['an unknown pseudo-header', adding([':protocol', 'websocket'])],
  ['a line break in a value', adding(['x-a', '1\nx-added: 1'])],
  ['a colon in a name', adding(['x-a: 1', '2'])],
  ['a capital letter in a name', adding(['Content-Length', '5'])],
  ['Transfer-Encoding', adding(['transfer-encoding', 'chunked'])],
  ['TE: gzip', adding(['te', 'gzip'])],
  ['a length and no body', adding(length(5))],
])('a request with %s is refused, and the next one is served', async (_, spoil) => {
  const proxy = await startLibraryProxy();
  const { origin, client, request } = await frameClient(proxy, await literalOrigin(ok()));
  client.write(frame(HEADERS, END_STREAM | END_HEADERS, 1, literalBlock(spoil(request()))));
  client.send(3, request());
  expect([await client.ending(1), await client.ending(3), origin.heads.length]).toEqual(['reset 1', 'end', 1]);
  expect(proxy.logs).toMatchObject([{ level: 'warning', code: 'bad-request' }]);
});

test.each([
  ['longer', 2],
  ['shorter', 9],
])('a request body that is %s than its length never reaches the origin as complete', async (word, stated) => {
  const { proxy, origin, client, request } = await connect(() => {});
  client.send(1, [...request('/', 'POST'), length(stated)], 0);
  await until(() => origin.heads[0]);
  client.write(frame(DATA, END_STREAM, 1, 'body'));
  expect([await client.ending(1), await origin.peers[0].ending(1)]).toEqual(['reset 1', 'reset 8']);
  expect((await proxy.done()).error.message).toContain(`${word} than its Content-Length`);
});

test('a header block that cannot be decoded ends the connection, and says why', async () => {
  const { proxy, origin, client, request } = await connect((peer, id) =>
    peer.write(frame(HEADERS, 5, id, Buffer.of(0x80))),
  );
  client.send(1, request());
  expect((await proxy.done()).error.message).toMatch(/HTTP\/2 with .* failed: a header block names an unknown field/);
  await expect.poll(() => origin.peers[0].faults).toEqual([{ type: GOAWAY, streamId: 0, code: 9 }]);
});

test('a ping is answered with its own bytes', async () => {
  const { client } = await connect(() => {});
  client.write(frame(PING, 0, 0, Buffer.from('\x00\xffsix ch', 'latin1')));
  const { flags, payload } = await until(() => client.frames.find(({ type }) => type === PING));
  expect([flags, payload.toString('latin1')]).toEqual([1, '\x00\xffsix ch']);
});

test.each([
  ['are sent', '4', 'end', [[OK], [['x-size', '4']]]],
  ['are still checked', '4\r\nx-added: 1', 'reset 2', [[OK]]],
])('trailers that a hook adds to its list while the body streams %s', async (_, value, ending, heads) => {
  function beforeResponse({ response }) {
    const trailers = [];
    response.trailers = trailers;
    response.pipeThrough(async function* (chunks) {
      yield* chunks;
      trailers.push(['x-size', value]);
    });
  }
  const { client, request } = await connect(answerWith([]), { hooks: { beforeResponse } });
  client.send(1, request());
  expect([await client.ending(1), client.heads]).toEqual([ending, heads]);
});

test('trailers that a hook sets are checked like headers', async () => {
  const trailersOf = { '/number': [['grpc-status', 0]], '/break': [['x-a', '1\r\nx-added: 1']] };
  const hooks = {
    beforeResponse: ({ request, response }) => Object.assign(response, { trailers: trailersOf[request.path] }),
  };
  const { client, request } = await connect(answerWith([]), { hooks });
  client.send(1, request('/number'));
  expect(await client.head(1)).toEqual([['grpc-status', '0']]);
  client.send(3, request('/break'));
  expect(await client.head(2)).toContainEqual(['x-tapline-error', 'hook']);
});
