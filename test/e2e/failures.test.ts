import { beforeEach, describe, expect, test } from 'vitest';
import { closedPort } from '../proxy/rig.ts';
import { startOrigin } from '../rig/origins.ts';
import { pki } from '../rig/pki.ts';
import { FAMILIES, useBrowser } from './rig/browser.ts';

const html = (_request, response) => response.setHeader('Content-Type', 'text/html').end('<p>real');
const attempt = (url) =>
  fetch(url, { mode: 'no-cors' }).then(
    () => 'answered',
    () => 'failed',
  );
const MOCK = { filter: '/mocked', actions: [{ type: 'mock', body: 'mocked' }] };

function selfSigned() {
  const { key, cert } = pki().leaf('self', { issuer: null });
  return { key, cert };
}

describe.each(FAMILIES)('%s', (family) => {
  const rig = useBrowser(family);
  // Rows are told apart by their port, which an earlier test may have had too.
  beforeEach(() => rig.call('sessions.clear'));
  const setRules = async (rules) =>
    rig.call('rules.save', { rules, revision: (await rig.call('rules.list')).revision });

  /** Waits until the list holds exactly these paths for a port, each with its tab and type. */
  async function expectListed(port, paths) {
    const read = async () => {
      const { rows } = await rig.call('sessions.rows', { filter: `localhost:${port} -favicon` });
      return rows.map((row) => `${row.path} ${row.error ?? row.status} ${row.tabId > 0}`).sort();
    };
    await expect.poll(read).toEqual(paths.map((path) => `${path} true`).sort());
  }

  test.each(['http', 'https'])('each refused %s request is listed once, however often it is tried', async (scheme) => {
    const page = await rig.open((await startOrigin(html, { protocol: 'http' })).url);
    const port = await closedPort();
    const url = `${scheme}://localhost:${port}`;
    const results = await page.evaluate(`(async (attempt) => {
      document.head.append(Object.assign(document.createElement('link'), { rel: 'preconnect', href: '${url}' }));
      return [await attempt('${url}/a'), await attempt('${url}/b'), await attempt('${url}/b'), await attempt('${url}/b')];
    })(${attempt})`);
    expect(results).toEqual(Array(4).fill('failed'));
    await expectListed(port, ['/a refused', '/b refused', '/b refused', '/b refused']);
  });

  test.each([[[]], [[MOCK]]])(
    'a rejected certificate is listed with the URL of its request (rules: %j)',
    async (rules) => {
      await setRules(rules);
      const page = await rig.open((await startOrigin(html, { protocol: 'http' })).url);
      const origin = await startOrigin(html, { protocol: 'https', tls: selfSigned() });
      expect(await page.evaluate(attempt, `${origin.url}/data?id=1`)).toBe('failed');
      await expectListed(origin.port, ['/data?id=1 certificate']);
      await expect(page.goto(`${origin.url}/page`)).rejects.toThrow(/CERT_AUTHORITY_INVALID|UNKNOWN_ISSUER/);
      await expectListed(origin.port, ['/data?id=1 certificate', '/page certificate']);
    },
  );

  test('beside a mock, the first page of an HTTP/1 origin comes over HTTP/1, and is listed once', async () => {
    await setRules([MOCK]);
    const origin = await startOrigin(html, { protocol: 'https' });
    const page = await rig.open(`${origin.url}/page`);
    const seen = await page.evaluate(async () => [
      performance.getEntriesByType('navigation')[0].nextHopProtocol,
      await (await fetch('/mocked')).text(),
    ]);
    expect(seen).toEqual(['http/1.1', 'mocked']);
    await expectListed(origin.port, ['/page 200', '/mocked 200']);
  });
});
