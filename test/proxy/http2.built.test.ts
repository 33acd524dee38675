import { createHash } from 'node:crypto';
import { once } from 'node:events';
import http2 from 'node:http2';
import { expect, test } from 'vitest';
import { fetchThrough } from '../rig/client.ts';
import { noiseOf } from '../rig/noise.ts';
import { readAll, serve, startOrigin } from '../rig/origins.ts';
import { pki } from '../rig/pki.ts';
import { until } from '../rig/until.ts';
import { h2Client, literalOrigin, ok, onEachNode } from './rig.ts';

const sha = (bytes) => createHash('sha1').update(bytes).digest('hex');

/** An origin with HTTP/2 and nothing else, which hands the test its streams. */
async function streamOrigin(onStream, options = {}) {
  const { key, cert } = pki().trusted;
  const server = http2.createSecureServer({ key, cert, streamResetBurst: 1e6, streamResetRate: 1e6, ...options });
  server.on('stream', (stream, ...rest) =>
    onStream(
      stream.on('error', () => {}),
      ...rest,
    ),
  );
  const handle = await serve(server);
  return Object.assign(handle, { url: `https://localhost:${handle.port}` });
}

onEachNode((proxy) => {
  async function viaH2(origin) {
    return { origin: await origin, ...(await h2Client(proxy, await origin)) };
  }

  test.each([
    ['HTTP/1.1', false, 'https', '1.1'],
    ['HTTP/1.1', false, 'h2', '1.1'],
    ['HTTP/2', true, 'https', '1.1'],
    ['HTTP/2', true, 'h2', '2.0'],
  ])('a body goes there and back from %s (%s) to a %s origin', async (_name, h2, protocol, version) => {
    const origin = await startOrigin(
      (request, response) => request.pipe(response.setHeader('x-version', request.httpVersion) ?? response),
      { protocol },
    );
    const body = noiseOf(3_000_000);
    const reply = await fetchThrough(proxy, origin.url, { h2, method: 'POST', body });
    expect([reply.headers['x-version'], sha(reply.body)]).toEqual([version, sha(body)]);
  });

  test('an HTTP/1.1 client reaches an origin that has only HTTP/2, trailers included', async () => {
    let seen;
    const origin = await streamOrigin(async (stream, headers) => {
      seen = { headers, body: String(await new Promise((resolve) => stream.once('data', resolve))) };
      stream.respond({ ':status': 201 }, { waitForTrailers: true });
      stream.on('wantTrailers', () => stream.sendTrailers({ 'x-sum': '1' })).end('made');
    });
    const reply = await fetchThrough(proxy, `${origin.url}/p`, {
      method: 'PUT',
      body: 'in',
      headers: { 'Keep-Alive': '1' },
    });
    expect([reply.status, reply.text, reply.trailers]).toEqual([201, 'made', { 'x-sum': '1' }]);
    expect(seen).toMatchObject({ body: 'in', headers: { ':authority': `localhost:${origin.port}`, ':path': '/p' } });
  });

  test('an HTTP/1.1 origin gets Host, one Cookie line and the right framing', async () => {
    const { origin, fetch } = await viaH2(literalOrigin(ok()));
    await fetch('/a', { headers: { cookie: ['a=1', 'b=2'] } });
    await fetch('/b', { method: 'DELETE' });
    const host = `Host: localhost:${origin.port}\r\n`;
    expect(origin.heads).toEqual([
      `GET /a HTTP/1.1\r\n${host}cookie: a=1; b=2\r\n\r\n`,
      `DELETE /b HTTP/1.1\r\n${host}\r\n`,
    ]);
  });

  test('HTTP/1.1 headers are made legal, and cookies stay apart', async () => {
    const hop = 'Connection: Upgrade\r\nUpgrade: h2\r\nKeep-Alive: max=9\r\nProxy-Connection: x\r\nTE: gzip\r\n';
    const repeats = 'Set-Cookie: a=1, b\r\nSet-Cookie: c=2\r\nETag: "1"\r\nETag: "1"\r\nX-Bell: a\x07b\r\n';
    const framing = 'Content-Length: 99\r\nTransfer-Encoding: chunked\r\n';
    const { fetch } = await viaH2(
      literalOrigin(`HTTP/1.1 200 OK\r\n${hop}${repeats}${framing}\r\n2\r\nok\r\n0\r\nX-T: 1\r\n\r\n`),
    );
    const { headers, text, trailers } = await fetch();
    expect([text, headers['set-cookie'], headers['x-bell'], trailers['x-t']]).toEqual([
      'ok',
      ['a=1, b', 'c=2'],
      'a b',
      '1',
    ]);
    expect(
      Object.keys(headers)
        .filter((name) => name !== 'content-length')
        .sort(),
    ).toEqual([':status', 'etag', 'set-cookie', 'x-bell']);
  });

  test.each([
    ['HEAD', 200, '77'],
    ['GET', 304, '77'],
    ['GET', 204, undefined],
  ])('%s answered %i has no body', async (method, status, length) => {
    const { fetch } = await viaH2(literalOrigin(`HTTP/1.1 ${status} X\r\nContent-Length: 77\r\n\r\n`));
    const reply = await fetch('/', { method });
    expect([reply.status, reply.headers['content-length'], reply.text]).toEqual([status, length, '']);
  });

  test('interim responses and a body that ends with the connection are translated', async () => {
    const bytes = 'HTTP/1.1 103 Early Hints\r\nLink: </x>\r\n\r\nHTTP/1.0 200 OK\r\n\r\nto the end';
    const { fetch } = await viaH2(literalOrigin((_head, peer) => void peer.socket.end(bytes)));
    const { interim, text } = await fetch();
    expect([interim[0][':status'], interim[0].link, text]).toEqual([103, '</x>', 'to the end']);
  });

  test('a status past 599 is delivered', async () => {
    const { session } = await viaH2(literalOrigin('HTTP/1.1 999 Denied\r\nContent-Length: 0\r\n\r\n'));
    const stream = session.request({ ':path': '/' }).on('error', () => {});
    const outcome = await new Promise((resolve) =>
      stream.on('response', (head) => resolve(head[':status'])).on('close', () => resolve(stream.rstCode)),
    );
    expect(outcome).toBe(999);
  });

  test('a two-way stream flows in both directions, with trailers both ways', async () => {
    const { session } = await viaH2(
      streamOrigin((stream) => {
        let sent;
        stream.respond({}, { waitForTrailers: true });
        stream.on('trailers', (trailers) => {
          sent = trailers['x-up'];
        });
        stream.on('wantTrailers', () => stream.sendTrailers({ 'x-down': sent })).pipe(stream);
      }),
    );
    const stream = session.request({ ':method': 'POST', te: 'trailers' }, { waitForTrailers: true });
    stream.on('wantTrailers', () => stream.sendTrailers({ 'x-up': 'seen' }));
    await once(stream, 'response');
    for (const word of ['one', 'two']) {
      stream.write(word);
      expect(String((await once(stream, 'data'))[0])).toBe(word);
    }
    expect((await once(stream.end(), 'trailers'))[0]['x-down']).toBe('seen');
  });

  test.each([2, 8, 11])('reset code %i from the origin reaches the client, before or after the head', async (code) => {
    const { fetch } = await viaH2(
      streamOrigin((stream, headers) => {
        if (headers[':path'] === '/before') return stream.close(code);
        stream.respond({}, { waitForTrailers: true });
        stream.on('wantTrailers', () => {}).write('part', () => stream.close(code));
      }),
    );
    const named = new RegExp(
      `code ${code}$|${Object.keys(http2.constants).find((name) => /_(ERROR|CANCEL|CALM)$/.test(name) && http2.constants[name] === code)}|Premature`,
    );
    await expect(fetch('/before')).rejects.toThrow(named);
    await expect(fetch('/after')).rejects.toThrow(named);
  });

  test('a cut-off HTTP/1.1 body resets the stream', async () => {
    const cut = 'HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n4\r\npart\r\n';
    const { fetch } = await viaH2(literalOrigin((_head, peer) => void peer.socket.end(cut)));
    await expect(fetch()).rejects.toThrow('NGHTTP2_INTERNAL_ERROR');
  });

  test('an upload that the client cancels does not look complete to the origin', async () => {
    const { origin, session } = await viaH2(literalOrigin(() => {}));
    const stream = session.request({ ':method': 'POST' }, { waitForTrailers: true }).on('wantTrailers', () => {});
    stream.on('error', () => {}).write('half');
    await (await until(() => origin.peers[0])).has('half');
    stream.close(8);
    expect(await origin.peers[0].all()).toMatch(/half\r\n$/);
  });

  test.each(['https', 'h2'])('an early refusal from a %s origin ends an endless upload', async (protocol) => {
    const refuse = (_request, response) =>
      response.writeHead(413, protocol === 'https' ? { connection: 'close' } : {}).end('no');
    const { session } = await viaH2(startOrigin(refuse, { protocol }));
    const stream = session.request({ ':method': 'POST' }).on('error', () => {});
    stream.write('start');
    expect((await once(stream, 'response'))[0][':status']).toBe(413);
    expect(String((await once(stream, 'data'))[0])).toBe('no');
    await until(() => stream.closed);
    expect(stream.rstCode).toBe(0);
  });

  test.each(['https', 'h2'])(
    'many large bodies at once pass whole to and from a %s origin, beside a stalled one',
    async (protocol) => {
      const body = noiseOf(3 * 2 ** 20);
      const { session, fetch } = await viaH2(
        startOrigin(
          async (request, response) => {
            const sum = sha(await readAll(request));
            response.writeHead(200, { 'x-sum': sum }).end(request.url === '/stalled' ? Buffer.alloc(2 ** 24) : body);
          },
          { protocol },
        ),
      );
      await once(
        session.request({ ':path': '/stalled' }).on('error', () => {}),
        'response',
      );
      const replies = await Promise.all(Array.from({ length: 12 }, () => fetch('/', { method: 'POST', body })));
      expect(new Set(replies.flatMap((reply) => [reply.headers['x-sum'], sha(reply.body)]))).toEqual(
        new Set([sha(body)]),
      );
    },
  );

  test.each(['https', 'h2'])(
    'forty open streams to a %s origin all start, and each cancel reaches it',
    async (protocol) => {
      let open = 0;
      const { session } = await viaH2(
        startOrigin((_request, response) => ++open && response.on('close', () => open--).write('.'), { protocol }),
      );
      const streams = Array.from({ length: 40 }, () => session.request({ ':path': '/' }).on('error', () => {}));
      await until(() => open === 40);
      for (const stream of streams) stream.close(8);
      expect(await until(() => open === 0)).toBe(true);
    },
  );

  test('cancels by the thousand never break a request that is running', async () => {
    let finish;
    const origin = await startOrigin((request, response) => {
      response.write('a');
      if (request.url === '/long') finish = () => response.end('z');
    });
    const client = await h2Client(proxy, origin);
    const long = client.fetch('/long');
    for (let round = 0; round < 30; round++) {
      const streams = Array.from({ length: 50 }, () =>
        client.session
          .request({ ':path': '/' })
          .on('error', () => {})
          .resume(),
      );
      await Promise.all(
        streams.map(
          (stream) => new Promise((resolve) => stream.on('response', () => stream.close(8)).on('close', resolve)),
        ),
      );
    }
    finish();
    expect([(await long).text, client.session.closed]).toEqual(['az', false]);
  });

  test('requests that a GOAWAY or a stream limit turned away are sent again, each once', async () => {
    const seen = [];
    const counts = new Map();
    const { fetch } = await viaH2(
      streamOrigin(
        (stream, headers) => {
          const { session } = stream;
          seen.push(headers[':path']);
          counts.set(session, (counts.get(session) ?? 0) + 1);
          stream.respond({}, { endStream: true });
          if (counts.get(session) === 7) session.close();
        },
        { settings: { maxConcurrentStreams: 3 } },
      ),
    );
    const paths = Array.from({ length: 40 }, (_, index) => `/${index}`);
    const replies = await Promise.all(paths.map((path) => fetch(path, { method: 'POST' })));
    expect(replies.map((reply) => reply.status)).toEqual(paths.map(() => 200));
    expect(seen.sort()).toEqual(paths.sort());
  });

  test('an origin that hangs up without a GOAWAY fails what was running, and nothing later', async () => {
    let socket;
    const origin = await streamOrigin((stream, headers) =>
      headers[':path'] === '/die' ? socket.end() : stream.respond({}, { endStream: true }),
    );
    origin.server.on('secureConnection', (opened) => {
      socket = opened;
    });
    const { fetch } = await h2Client(proxy, origin);
    expect((await fetch('/die')).headers['x-tapline-error']).toBe('reset');
    expect((await fetch('/')).status).toBe(200);
  });

  test('a client that hangs up without a GOAWAY frees its origin connection', async () => {
    const { origin, socket, session } = await viaH2(streamOrigin((stream) => stream.respond()));
    await once(
      session.request({ ':path': '/' }).on('error', () => {}),
      'response',
    );
    socket.destroy();
    expect(await until(() => origin.sockets.size === 0)).toBe(true);
  });

  test('a POST that meets a stale connection is not repeated', async () => {
    const { origin, fetch } = await viaH2(
      literalOrigin((head, peer) => (head.startsWith('GET') ? ok() : void peer.socket.destroy())),
    );
    await fetch();
    const reply = await fetch('/pay', { method: 'POST' });
    expect([reply.status, reply.headers['x-tapline-error'], origin.heads.length]).toEqual([502, 'reset', 2]);
  });

  test('an origin that requires HTTP/1.1 is asked again in it', async () => {
    const { fetch } = await viaH2(
      startOrigin((request, response) => (request.stream ? request.stream.close(13) : response.end('old'))),
    );
    expect((await fetch()).text).toBe('old');
  });

  test('hundreds of headers and a large cookie pass', async () => {
    const many = Array.from({ length: 300 }, (_, index) => [`x-${index}`, 'v']);
    const { origin, fetch } = await viaH2(literalOrigin(ok()));
    await fetch('/', { headers: { ...Object.fromEntries(many), cookie: `a=${'c'.repeat(30_000)}` } });
    expect(origin.heads[0]).toMatch(/x-299: v\r\ncookie: a=c{30000}\r\n/);
  });
});
