import { execFileSync, spawn } from 'node:child_process';
import fs from 'node:fs';
import net from 'node:net';
import path from 'node:path';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { createRouter } from '../../native-host/proxy/upstream/router.ts';
import { connectFirst } from '../../native-host/proxy/upstream/tcp.ts';
import { fetchThrough } from '../rig/client.ts';
import { httpProxy, socksProxy } from '../rig/company-proxies.ts';
import { serve, startOrigin } from '../rig/origins.ts';
import { pki } from '../rig/pki.ts';
import { closedPort, literalOrigin, ok, startLibraryProxy, transcript } from './rig.ts';

afterEach(() => vi.unstubAllEnvs());

describe('chaining', () => {
  test.each(['http', 'https', 'socks5'])(
    'through a %s proxy with credentials, which reach nobody else',
    async (scheme) => {
      const company = await (scheme === 'socks5'
        ? socksProxy()
        : httpProxy({ secure: scheme === 'https', guarded: true }));
      const proxy = await startLibraryProxy({ upstream: `${scheme}://user:p%40ss@localhost:${company.port}` });
      const origin = await startOrigin((request, response) => response.end(JSON.stringify(request.headers)));
      for (const h2 of [false, true]) {
        const reply = await fetchThrough(proxy, origin.url, { h2 });
        expect([reply.status, /authorization/.test(reply.text)]).toEqual([200, false]);
      }
      expect(company.seen).toEqual([`localhost:${origin.port}`, `localhost:${origin.port}`]);
      const record = (await proxy.done()).toRecord();
      expect(record.server.via).toBe(`${scheme}://localhost:${company.port}`);
      expect(JSON.stringify(record)).not.toMatch(/p@ss|p%40ss|dXNlcj/);
    },
  );

  test.each(['http', 'socks5'])(
    'wrong credentials for a %s proxy are named, and nothing goes around it',
    async (scheme) => {
      const company = await (scheme === 'socks5' ? socksProxy() : httpProxy({ guarded: true }));
      const proxy = await startLibraryProxy({ upstream: `${scheme}://user:guess@localhost:${company.port}` });
      for (const secure of [true, false]) {
        const origin = await literalOrigin(ok(), { secure });
        const reply = await fetchThrough(proxy, origin.url);
        expect([reply.headers['x-tapline-error'], origin.connections, reply.text.includes('guess')]).toEqual([
          'upstream-proxy',
          0,
          false,
        ]);
      }
    },
  );

  test('plain HTTP goes to the proxy as a full URL', async () => {
    const company = await httpProxy({ guarded: true });
    const proxy = await startLibraryProxy({ upstream: `user:p%40ss@127.0.0.1:${company.port}` });
    expect((await fetchThrough(proxy, 'http://intranet.localhost/a?b')).text).toBe('from the proxy');
    expect(company.seen).toEqual(['http://intranet.localhost/a?b']);
  });

  test('HTTPS_PROXY and NO_PROXY are followed', async () => {
    const company = await httpProxy();
    vi.stubEnv('HTTPS_PROXY', `http://127.0.0.1:${company.port}`);
    vi.stubEnv('no_proxy', 'other.example, api.localhost');
    const proxy = await startLibraryProxy();
    const { port } = await literalOrigin(ok());
    for (const name of ['app', 'api'])
      expect((await fetchThrough(proxy, `https://${name}.localhost:${port}`)).text).toBe('ok');
    expect(company.seen).toEqual([`app.localhost:${port}`]);
  });

  test.each(['for (;;);', 'return process.pid;', 'not javascript'])(
    'the PAC body "%s" fails its request and nothing else',
    async (body) => {
      const route = createRouter('', { mode: 'pac', script: `function FindProxyForURL() { ${body} }` });
      await expect(route({ secure: true, host: 'site.example', port: 443 })).rejects.toMatchObject({
        failure: { cause: 'upstream-proxy' },
      });
    },
  );

  test('a setting that names Tapline itself is not followed', async () => {
    const port = await closedPort();
    vi.stubEnv('HTTPS_PROXY', `http://localhost:${port}`);
    const proxy = await startLibraryProxy({ port });
    expect((await fetchThrough(proxy, (await literalOrigin(ok())).url)).text).toBe('ok');
    expect([(await proxy.done()).server.via, proxy.sessions.length]).toEqual([undefined, 1]);
  });

  test.each([
    ['a.corp.example', 'direct'],
    ['corp.example', 'proxy'],
    ['intranet', 'direct'],
    ['10.1.2.3', 'direct'],
    ['11.1.2.3', 'proxy'],
    ['exact.example', 'direct'],
    ['sub.exact.example', 'proxy'],
    ['port.example', 'proxy'],
    ['localhost', 'direct'],
    ['fd00::1', 'direct'],
  ])("a browser's bypass list sends %s %s", async (host, expected) => {
    const bypass = ['*.corp.example', '<local>', '10/8', 'exact.example', 'port.example:8443', 'fd00::/8'];
    const [route] = await createRouter('', { mode: 'fixed', https: 'http://proxy.example:3128', bypass })({
      secure: true,
      host,
      port: 443,
    });
    expect(route.host?.split('.')[0] ?? route).toBe(expected);
  });

  test('a bad upstream URL is refused without repeating its password', async () => {
    const error = await startLibraryProxy({ upstream: 'ftp://me:secret@host' }).catch((reason) => reason);
    expect(`${error.message} ${error.fix}`).toMatch(/^The upstream proxy is not a proxy URL(?!.*secret)/);
  });
});

describe('origin TLS', () => {
  async function outcome(options, proxyOptions = {}, h2 = false) {
    const origin = await literalOrigin(ok(), { options });
    const proxy = await startLibraryProxy(proxyOptions);
    const reply = await fetchThrough(proxy, origin.url, { h2 });
    return { origin, reply, session: await proxy.done() };
  }
  const pemOf = ({ key, cert }) => ({ key, cert });
  const behindIntermediate = () => {
    const middle = pki().authority('middle', 'ca');
    return { middle, ...pemOf(pki().leaf('deep', { issuer: 'middle' })) };
  };
  const faults = [
    ['self-signed', 'certificate', () => pemOf(pki().leaf('self', { issuer: null }))],
    ['intermediate certificate is missing', 'certificate', behindIntermediate],
    ['another name', 'certificate', () => pemOf(pki().leaf('other', { names: 'DNS:other.example' }))],
    ['old TLS', 'tls', () => ({ minVersion: 'TLSv1', maxVersion: 'TLSv1.1', ciphers: 'DEFAULT:@SECLEVEL=0' })],
  ];

  test.each(faults)(
    '"%s" is named, and only an exception for that host lets it through',
    async (words, cause, make) => {
      const options = make();
      const refused = await outcome(options, { insecureHosts: ['elsewhere.example'] });
      expect(refused.session.error).toMatchObject({
        cause,
        offer: 'insecureHosts',
        message: expect.stringContaining(words),
      });
      expect([refused.reply.status, refused.origin.heads]).toEqual([502, []]);
      expect((await outcome(options, { insecureHosts: ['localhost'] })).reply.text).toBe('ok');
    },
  );

  test('the chain is kept as the origin sent it', async () => {
    const { middle, key, cert } = behindIntermediate();
    const { session } = await outcome({ key, cert: `${cert}${middle.cert}` });
    const der = (pem) => String(pem).replace(/-----[^-]+-----|\s/g, '');
    expect(session.server.tls).toEqual({
      version: 'TLSv1.3',
      cipher: expect.stringMatching(/^TLS_/),
      chain: [der(cert), der(middle.cert)],
    });
  });

  test.each(['NODE_EXTRA_CA_CERTS', 'SSL_CERT_FILE'])('a root in %s is trusted', async (name) => {
    expect((await outcome({}, { upstreamCa: [] })).reply.status).toBe(502);
    vi.stubEnv(name, pki().caFile);
    expect((await outcome({}, { upstreamCa: [] })).reply.status).toBe(200);
  });

  test('a CA file reads the same in DER, UTF-16 and with CRLF', async () => {
    const pem = String(pki().ca);
    const forms = [
      Buffer.from(pem.replace(/-----[^-]+-----/g, ''), 'base64'),
      Buffer.from(`\ufeff${pem}`, 'utf16le'),
      pem.replaceAll('\n', '\r\n'),
    ];
    for (const bytes of forms) {
      const file = path.join(pki().folder, 'saved.crt');
      fs.writeFileSync(file, bytes);
      expect((await outcome({}, { upstreamCa: file })).reply.status).toBe(200);
    }
  });

  const mutual = (maxVersion?) => ({ requestCert: true, rejectUnauthorized: true, ca: pki().ca, maxVersion });

  test.each(['TLSv1.2', 'TLSv1.3'])('a missing client certificate is named under %s', async (version) => {
    const { session } = await outcome(mutual(version));
    expect(session.error).toMatchObject({
      cause: 'client-certificate',
      offer: 'noDecrypt',
      message: expect.stringMatching(/wants a client/),
    });
  });

  test('an optional request for a client certificate is noted', async () => {
    const { session } = await outcome({ requestCert: true, rejectUnauthorized: false });
    expect(session.server.tls).toMatchObject({ clientCertificateRequested: true, clientCertificateSent: false });
  });

  test('a PEM or PFX client certificate is shown to its host only', async () => {
    const { certFile, keyFile } = pki().leaf('client', { usage: 'clientAuth' });
    const pfx = path.join(pki().folder, 'client.pfx');
    execFileSync('openssl', [
      'pkcs12',
      '-export',
      '-in',
      certFile,
      '-inkey',
      keyFile,
      '-out',
      pfx,
      '-passout',
      'pass:word',
    ]);
    const status = async (entry) => (await outcome(mutual(), { clientCertificates: [entry] })).reply.status;
    expect(await status({ host: 'localhost', file: certFile, keyFile })).toBe(200);
    expect(await status({ host: 'localhost', file: pfx, passphrase: 'word' })).toBe(200);
    expect(await status({ host: 'other.example', file: certFile, keyFile })).toBe(502);
    await expect(status({ host: 'localhost', file: pfx, passphrase: 'wrong' })).rejects.toThrow(
      /client\.pfx cannot be used/,
    );
  });

  // Only root can start a process as another user.
  test.runIf(process.getuid?.() === 0)(
    "another user's process borrows neither certificate nor credentials",
    async () => {
      const { certFile: file, keyFile } = pki().leaf('client', { usage: 'clientAuth' });
      const origin = await literalOrigin(ok(), { options: mutual() });
      const company = await httpProxy({ guarded: true });
      const cases = [
        [{ clientCertificates: [{ host: 'localhost', file, keyFile }] }, /wants a client certificate/],
        [
          {
            clientCertificates: [{ host: 'localhost', file, keyFile }],
            upstream: `http://user:p%40ss@127.0.0.1:${company.port}`,
          },
          /answered 407/,
        ],
      ];
      for (const [options, refusal] of cases) {
        const proxy = await startLibraryProxy(options);
        const curlAs = (uid) =>
          transcript(
            spawn('curl', ['-s', '--request-target', origin.url, `http://127.0.0.1:${proxy.port}`], { uid, cwd: '/' })
              .stdout,
          ).all();
        expect(await curlAs(0)).toBe('ok');
        expect(await curlAs(65_534)).toMatch(refusal);
      }
    },
  );
});

describe('failures', () => {
  test('each has a named cause and a readable page', async () => {
    const proxy = await startLibraryProxy();
    const cases = {
      // A label over 63 characters fails in the resolver, with no query sent.
      dns: `https://${'x'.repeat(70)}.invalid/`,
      refused: `https://localhost:${await closedPort()}/`,
      reset: (await literalOrigin((_head, peer) => void peer.socket.resetAndDestroy(), { secure: false })).url,
      protocol: (await literalOrigin('220 mail server ready\r\n')).url,
      tls: `https://localhost:${(await startOrigin(() => {}, { protocol: 'http' })).port}/`,
    };
    for (const [index, [cause, url]] of Object.entries(cases).entries()) {
      const reply = await fetchThrough(proxy, url, { headers: { accept: 'text/html' } });
      const session = await proxy.done(index + 1);
      expect([reply.status, session.error.cause, session.toRecord().response]).toEqual([502, cause, undefined]);
      expect(reply.text).toContain(`Cause: ${cause}`);
    }
  });

  test('the page shows a hostile URL as text', async () => {
    const proxy = await startLibraryProxy();
    const url = `https://localhost:${await closedPort()}/<script>alert(1)</script>`;
    expect((await fetchThrough(proxy, url, { headers: { accept: 'text/html' } })).text).not.toContain('<script>');
  });

  test('the next address is tried when one refuses', async () => {
    const { port } = await serve(net.createServer());
    const socket = await connectFirst(['::1', '127.0.0.1'], port, new AbortController().signal);
    expect(socket.remoteAddress).toBe('127.0.0.1');
    socket.destroy();
  });
});

test.each([
  ['169.254.1.1', true],
  ['fe80::1', true],
  ['169.255.1.1', false],
])('a browser behind a proxy has %s routed direct: %s', async (host, isDirect) => {
  const router = createRouter('', { mode: 'fixed', http: 'http://proxy.example:3128', bypass: [] });
  const [route] = await router({ host, port: 80, secure: false });
  expect(route === 'direct').toBe(isDirect);
});

test('an upstream proxy is used under `tapline run`, where the environment inherits a no_proxy', () => {
  const env = Object.assign(Object.create({ no_proxy: '*' }), { NO_PROXY: 'inside.test' });
  const routeTo = (host) => createRouter('http://company.test:3128', undefined, env)({ host, port: 443, secure: true });
  expect(routeTo('a.test')).toMatchObject([{ host: 'company.test' }]);
  expect(routeTo('inside.test')).toEqual(['direct']);
});
