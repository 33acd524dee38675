import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import net from 'node:net';
import { Duplex } from 'node:stream';
import tls from 'node:tls';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { connectThrough, fetchThrough, openTunnel } from '../rig/client.ts';
import { serve, startOrigin } from '../rig/origins.ts';
import { pki } from '../rig/pki.ts';
import { isOn } from '../rig/systems.ts';
import { until } from '../rig/until.ts';
import { closedPort, literalOrigin, ok, onEachNode, plainClient, startLibraryProxy, transcript } from './rig.ts';

const LONG = `${'l'.repeat(60)}.${'n'.repeat(60)}.localhost`;
const greeter = (socket) => socket.on('error', () => {}).write('220 hello\r\n') && socket.pipe(socket);
const echo = (socket) => socket.on('error', () => {}).pipe(socket);
const identity = () => ({ key: pki().trusted.key, cert: pki().trusted.cert });

onEachNode((proxy) => {
  test.each([
    ['localhost', '::1'],
    ['localhost', '127.0.0.1'],
    ['under_score.localhost', '127.0.0.1'],
    ['xn--bcher-kva.localhost', '127.0.0.1'],
    [LONG, '127.0.0.1'],
    ['127.0.0.1', '127.0.0.1'],
    ['[::1]', '::1'],
  ])('%s reaches an origin on %s', async (name, host) => {
    const names = `DNS:localhost,DNS:under_score.localhost,DNS:xn--bcher-kva.localhost,DNS:${LONG},IP:127.0.0.1,IP:::1`;
    const { key, cert } = pki().leaf('names', { names });
    const origin = await literalOrigin(ok(), { host, options: { key, cert } });
    const curl = spawn('curl', [
      '-sS',
      '--proxy',
      `127.0.0.1:${proxy.port}`,
      '--cacert',
      proxy.caPath,
      `https://${name}:${origin.port}/`,
    ]);
    const output = transcript(curl.stdout);
    expect(await output.all()).toBe('ok');
  });

  test('a name with capitals and a final dot works', async () => {
    const origin = await literalOrigin(ok());
    const socket = await openTunnel(proxy, `LocalHost.:${origin.port}`);
    const client = transcript(tls.connect({ socket, servername: 'localhost', ca: fs.readFileSync(proxy.caPath) }));
    client.say('GET / HTTP/1.1\r\nHost: LocalHost.\r\nConnection: close\r\n\r\n');
    expect(await client.all()).toBe(ok());
  });

  test('with no SNI, the certificate is for the host of the tunnel, and passes strict verification', async () => {
    const socket = await connectThrough(proxy, `https://127.0.0.1:${await closedPort()}`);
    const input = socket.getPeerX509Certificate().toString();
    socket.destroy();
    const args = [
      'verify',
      '-x509_strict',
      '-purpose',
      'sslserver',
      '-verify_ip',
      '127.0.0.1',
      '-CAfile',
      proxy.caPath,
    ];
    expect(String(execFileSync('openssl', args, { input }))).toMatch(/OK/);
  });

  test('a tunnel to an address with another name in SNI keeps that name', async () => {
    const origin = await literalOrigin((_head, peer) => ok('', peer.socket.servername));
    const reply = await fetchThrough(proxy, `https://127.0.0.1:${origin.port}/`, {
      tls: { servername: 'app.localhost', host: undefined },
    });
    expect(reply.text).toBe('app.localhost');
  });

  test.each([
    '\x00\x01binary',
    'SSH-2.0-client\r\n',
    'PING\r\n',
    'PRI * HTTP/2.0\r\n\r\nXX\r\n\r\n',
    '\x16not tls',
    'HELLO',
  ])('the bytes %j pass through a tunnel, with a half-close', async (bytes) => {
    const { port } = await serve(net.createServer({ allowHalfOpen: true }, echo));
    const client = transcript(await openTunnel(proxy, `localhost:${port}`));
    client.say(bytes);
    await client.has(bytes);
    client.socket.end('last');
    expect(await client.all()).toBe(`${bytes}last`);
  });

  test.each([false, true])('a server that speaks first is heard (TLS: %s)', async (secure) => {
    const { port } = await serve(secure ? tls.createServer(identity(), greeter) : net.createServer(greeter));
    const url = `${secure ? 'https' : 'http'}://localhost:${port}`;
    const client = transcript(await connectThrough(proxy, url, { ALPNProtocols: undefined }));
    await client.has('220 hello');
    client.say('QUIT\r\n');
    expect(await client.has('QUIT')).toBe('220 hello\r\nQUIT\r\n');
    client.socket.destroy();
  });

  test('TLS that carries no HTTP passes', async () => {
    const { port } = await serve(tls.createServer(identity(), echo));
    const client = transcript(await connectThrough(proxy, `https://localhost:${port}`));
    client.say('\x10\x0cMQTT');
    expect(await client.has('MQTT')).toBe('\x10\x0cMQTT');
    client.socket.destroy();
  });

  test('a damaged TLS record after the handshake ends the connection', async () => {
    const origin = await literalOrigin(ok());
    const tunnel = transcript(await openTunnel(proxy, `localhost:${origin.port}`));
    const socket = new Duplex({ read() {}, write: (chunk, _encoding, done) => tunnel.socket.write(chunk, done) });
    const feed = (chunk) => socket.push(chunk);
    tunnel.socket.on('data', feed).resume();
    const client = transcript(tls.connect({ socket, servername: 'localhost', ca: fs.readFileSync(proxy.caPath) }));
    client.say('GET / HTTP/1.1\r\nHost: localhost\r\n\r\n');
    await client.has('\r\n\r\nok');
    // The client must not see the proxy's alert, or it would be the one to close.
    tunnel.socket.off('data', feed);
    tunnel.say(`\x17\x03\x03\x00\x20${'x'.repeat(32)}`);
    await tunnel.all();
    expect(tunnel.socket.readableEnded).toBe(true);
    client.socket.destroy();
  });

  test('TLS for another protocol is not decrypted', async () => {
    const { port } = await serve(tls.createServer({ ...identity(), ALPNProtocols: ['imap'] }, echo));
    const socket = await connectThrough(proxy, `https://localhost:${port}`, { ALPNProtocols: ['imap'], ca: pki().ca });
    expect(socket.alpnProtocol).toBe('imap');
    socket.destroy();
  });

  test('a request sent along with its CONNECT is not lost', async () => {
    const origin = await literalOrigin(ok(), { secure: false });
    const client = plainClient(proxy);
    client.say(`CONNECT localhost:${origin.port} HTTP/1.1\r\n\r\nGET / HTTP/1.1\r\nHost: x\r\n\r\n`);
    expect(await client.has('\r\n\r\nok')).toMatch(/^HTTP\/1\.1 200 .*\r\n\r\nHTTP\/1\.1 200 OK/);
  });

  test.each([
    'GET http://localhost:PORT/',
    'GET http://127.0.0.1:PORT/',
    'GET http://0.0.0.0:PORT/',
    'CONNECT app.localhost:PORT',
  ])('%s, our own port, is refused', async (line) => {
    const client = plainClient(proxy);
    client.say(`${line.replace('PORT', proxy.port)} HTTP/1.1\r\nHost: x\r\n\r\n`);
    expect(await client.has("Tapline's own port")).toMatch(/^HTTP\/1\.1 508 /);
  });

  test.each(['GET /', 'GET //localhost/', 'CONNECT /', 'CONNECT host:99999', 'GET ftp://localhost/'])(
    '%s is no proxy request',
    async (line) => {
      const client = plainClient(proxy);
      client.say(`${line} HTTP/1.1\r\nHost: localhost\r\n\r\n`);
      expect(await client.all()).toMatch(/^HTTP\/1\.1 400 [\s\S]*This port is a proxy/);
    },
  );

  test('no bytes from a client or an origin end the process', async () => {
    const pieces = [
      'HTTP/1.1 ',
      '200 ',
      '101 ',
      '100',
      'GET / HTTP/1.1',
      '\r\n',
      '\n',
      ':',
      ' ',
      '\0',
      '\x16\x03\x01',
      '\xff',
      '5',
      '-1',
      'Content-Length: ',
      'Transfer-Encoding: chunked',
      'PRI * HTTP/2.0\r\n\r\nXX\r\n\r\n',
    ];
    const samples = fc
      .sample(fc.array(fc.constantFrom(...pieces), { minLength: 1, maxLength: 14 }), 60)
      .map((list) => list.join(''));
    const origin = await literalOrigin((head, peer) => void peer.socket.end(samples[head.match(/\d+/)[0]], 'latin1'));
    const url = `https://localhost:${await closedPort()}`;
    await Promise.all(
      samples.map(async (bytes, index) => {
        const sockets = [
          net.connect(proxy.port, '127.0.0.1'),
          await openTunnel(proxy, new URL(url).host),
          await connectThrough(proxy, url),
          await connectThrough(proxy, url, { ALPNProtocols: ['h2'] }),
        ];
        await Promise.all(sockets.map((socket) => transcript(socket.end(bytes, 'latin1')).all()));
        await fetchThrough(proxy, `${origin.url}/${index}`, { h2: index % 2 === 0 }).catch(() => {});
      }),
    );
    expect((await fetchThrough(proxy, (await literalOrigin(ok())).url)).text).toBe('ok');
  });

  test.runIf(isOn('linux'))('aborted connections leave no socket open', { timeout: 180_000 }, async () => {
    const sockets = () =>
      fs.readdirSync(`/proc/${proxy.pid}/fd`).filter((fd) => {
        try {
          return fs.readlinkSync(`/proc/${proxy.pid}/fd/${fd}`).startsWith('socket');
        } catch {
          return false;
        }
      }).length;
    const before = sockets();
    const silent = await literalOrigin(() => {}, { secure: false });
    const secure = await startOrigin((_request, response) => response.write('.'));
    const starts = [
      '',
      'GET http://',
      `GET ${silent.url}/ HTTP/1.1\r\n\r\n`,
      `POST ${silent.url}/ HTTP/1.1\r\nContent-Length: 9\r\n\r\nhalf`,
      `CONNECT localhost:${silent.port} HTTP/1.1\r\n\r\n\x16\x03\x01\x02`,
    ];
    async function abort(index) {
      const isTls = index % 50 === 0;
      const socket = isTls
        ? await connectThrough(proxy, secure.url)
        : net.connect(proxy.port, '127.0.0.1').on('error', () => {});
      if (!isTls) await once(socket, 'connect');
      await new Promise((resolve) =>
        socket.write(isTls ? 'GET / HTTP/1.1\r\nHost: x\r\n\r\n' : starts[index % 5], 'latin1', resolve),
      );
      if (index % 2) socket.resetAndDestroy();
      else socket.destroy();
    }
    for (let batch = 0; batch < 100; batch++)
      await Promise.all(Array.from({ length: 100 }, (_, index) => abort(index)));
    await until(() => sockets() <= before && silent.sockets.size + secure.sockets.size === 0, 'every socket to close');
    expect(silent.connections).toBeGreaterThan(0);
  });
});

test('a host on the do-not-decrypt list shows its own certificate, and is listed as a tunnel', async () => {
  const proxy = await startLibraryProxy({ noDecrypt: ['*.localhost'] });
  const origin = await literalOrigin(ok());
  expect((await fetchThrough(proxy, origin.url, { tls: { ca: pki().ca } })).text).toBe('ok');
  const record = (await proxy.done()).toRecord();
  expect(record).toMatchObject({
    kind: 'tunnel',
    state: 'done',
    request: { method: 'CONNECT', url: origin.url },
    response: { status: 200 },
  });
  expect(record.responseBody.size).toBeGreaterThan(500);
});

test('an undecrypted tunnel that cannot connect is answered 502', async () => {
  const proxy = await startLibraryProxy({ noDecrypt: ['localhost'] });
  await expect(openTunnel(proxy, `localhost:${await closedPort()}`)).rejects.toThrow(
    /502[\s\S]*refused the connection/,
  );
  expect((await proxy.done()).error.cause).toBe('refused');
});

test.each(['curl', 'node'])('%s rejecting our certificate is shown, with the offer not to decrypt', async (client) => {
  const proxy = await startLibraryProxy();
  const { url } = await literalOrigin(ok());
  if (client === 'curl')
    await once(spawn('curl', ['-s', '-x', `127.0.0.1:${proxy.port}`, '--cacert', pki().caFile, url]), 'exit');
  else await expect(fetchThrough(proxy, url, { tls: { ca: pki().ca } })).rejects.toThrow(/certificate/);
  expect((await proxy.done()).error).toMatchObject({ cause: 'client-rejected-certificate', offer: 'noDecrypt' });
});

test('a reverse endpoint serves HTTP, HTTPS and HTTP/2 on one port', async () => {
  const origin = await startOrigin((request, response) =>
    response.end(`${request.headers.host ?? request.authority} ${request.url}`),
  );
  const proxy = await startLibraryProxy({ reverse: `${origin.url}/v1/` });
  for (const args of [['http://127.0.0.1'], ['https://127.0.0.1', '--http1.1'], ['https://localhost', '--http2']]) {
    const curl = spawn('curl', [
      '-sS',
      '--cacert',
      proxy.caPath,
      `${args[0]}:${proxy.port}/items?a=1`,
      ...args.slice(1),
    ]);
    expect(await transcript(curl.stdout).all()).toBe(`localhost:${origin.port} /v1/items?a=1`);
  }
  expect((await proxy.done(3)).request.url).toBe(`${origin.url}/v1/items?a=1`);
});

test('with a password, only a client that gives it is served, and the origin never sees it', async () => {
  const proxy = await startLibraryProxy({ password: 'se:same' });
  const origin = await literalOrigin(ok(), { secure: false });
  const giving = (password) => ({ headers: { 'Proxy-Authorization': `Basic ${btoa(`any:${password}`)}` } });
  expect((await fetchThrough(proxy, origin.url)).headers['proxy-authenticate']).toMatch(/^Basic/);
  expect((await fetchThrough(proxy, origin.url, giving('wrong'))).status).toBe(407);
  await expect(openTunnel(proxy, `localhost:${origin.port}`)).rejects.toThrow('407');
  expect((await fetchThrough(proxy, origin.url, giving('se:same'))).text).toBe('ok');
  expect(origin.heads.join()).toMatch(/^GET[^,]*$/);
  expect(JSON.stringify([origin.heads, (await proxy.done()).toRecord()])).not.toMatch(/authorization/i);
});

test('listening beyond loopback is refused without a password', async () => {
  await expect(startLibraryProxy({ host: '0.0.0.0' })).rejects.toMatchObject({
    code: 'usage',
    fix: expect.stringMatching(/--password/),
  });
});
