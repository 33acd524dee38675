import { describe, expect, test } from 'vitest';
import { WebSocketServer } from 'ws';
import { FAMILIES, useBrowser } from './rig/browser.ts';
import { bodyOf, rowsOf, useSite } from './rig/site.ts';

const PAGE = `<!doctype html><title>Shop</title><link rel=icon href=data:,><link rel=stylesheet href=/a.css>
  <script src=/a.js></script><img src=/a.svg><iframe src=/frame></iframe>`;

let count = 0;
const svg = (width) => `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="1"/>`;
const routes = {
  '/shop': ['text/html', PAGE],
  '/a.css': ['text/css', 'body{}'],
  '/a.js': ['text/javascript', ';'],
  '/a.svg': ['image/svg+xml', '<svg xmlns="http://www.w3.org/2000/svg"/>'],
  '/worker.js': ['text/javascript', "oninstall = (event) => event.waitUntil(fetch('/from-worker'))"],
  '/moved': (_request, response) => response.writeHead(302, { location: '/shop' }).end(),
  '/revalidated': ({ headers }, response) =>
    response.writeHead(headers['if-none-match'] ? 304 : 200, { etag: '"1"', 'cache-control': 'no-cache' }).end(),
  '/cors': (_request, response) =>
    response.writeHead(200, { 'access-control-allow-origin': '*', 'access-control-allow-methods': 'PUT' }).end(),
  '/kept.svg': (_request, response) =>
    response.writeHead(200, { 'content-type': 'image/svg+xml', 'cache-control': 'max-age=600' }).end(svg(1)),
  // An image's width is its ticket.
  '/ticket.svg': (_request, response) => {
    const ticket = ++count;
    const answer = () =>
      response.writeHead(200, { 'content-type': 'image/svg+xml', 'cache-control': 'no-store' }).end(svg(ticket));
    setTimeout(answer, (ticket * 7) % 20);
  },
  // Each answer is unique and they overtake each other, so a session given to the wrong tab shows.
  '/ticket': (_request, response) => {
    const ticket = ++count;
    response.writeHead(200, { 'content-type': 'application/json', 'cache-control': 'no-store' });
    setTimeout(() => response.end(String(ticket)), (ticket * 7) % 20);
  },
};
const site = useSite(routes);
const plainSite = useSite(routes, { protocol: 'http' });

const takeTickets = (at, url) =>
  new Promise((resolve) => setTimeout(resolve, at - Date.now())).then(() =>
    Promise.all(Array.from({ length: 3 }, () => fetch(url, { cache: 'no-store' }).then((response) => response.text()))),
  );

const loadImages = (at, urls) =>
  new Promise((resolve) => setTimeout(resolve, at - Date.now())).then(() =>
    Promise.all(
      urls.map(
        (src) =>
          new Promise((resolve, reject) => {
            const onerror = () => reject(new Error(`${src} did not load`));
            const image = Object.assign(new Image(), { src, onerror, onload: () => resolve(image.naturalWidth) });
          }),
      ),
    ),
  );

describe.each(FAMILIES)('%s', (family) => {
  const rig = useBrowser(family, { trustOrigins: true });
  const hasTabs = (rows) => rows.every((row) => row.pageId);

  test('a session has its tab, page, type and initiator, and a navigation starts a page', async () => {
    await rig.call('sessions.clear');
    const page = await rig.open(`${site.url}/moved`);
    const tabId = await rig.tabIdOf(page);
    const typeOf = async ({ id, path }) => [path, (await rig.call('sessions.get', { id })).browser?.resourceType];
    const types = async () => Object.fromEntries(await Promise.all((await rowsOf(rig, site.url)).map(typeOf)));
    await expect.poll(types).toEqual({
      '/moved': 'document',
      '/shop': 'document',
      '/a.css': 'stylesheet',
      '/a.js': 'script',
      '/a.svg': 'image',
      '/frame': 'document',
    });
    const rows = await rowsOf(rig, site.url, hasTabs);
    expect(new Set(rows.map((row) => `${row.tabId} ${row.pageId}`))).toEqual(new Set([`${tabId} ${rows[0].pageId}`]));
    expect(rows.find((row) => row.path === '/a.js').initiator).toBe(site.url);
    await rowsOf(
      rig,
      site.url,
      ([first]) => first.navigation?.title === 'Shop' && first.navigation.url.endsWith('/shop'),
    );

    await page.goto(`${site.url}/next`);
    const [next] = await rowsOf(rig, '/next', ([row]) => row?.navigation?.url === `${site.url}/next`);
    expect(next.tabId).toBe(tabId);
    expect(next.pageId).not.toBe(rows[0].pageId);
    await page.close();
  });

  test('preflights, WebSockets and revalidations have their tab, and a service worker has its site', async () => {
    await rig.call('sessions.clear');
    const sockets = new WebSocketServer({ server: plainSite.server });
    const page = await rig.open(`${plainSite.url}/`);
    const tabId = await rig.tabIdOf(page);
    await page.evaluate(async (other) => {
      await fetch(`${other}/cors`, { method: 'PUT' });
      for (const _ of [1, 2]) await (await fetch('/revalidated')).text();
      await new Promise((resolve) => new WebSocket(`ws://${location.host}/socket`).addEventListener('open', resolve));
      await navigator.serviceWorker.register('/worker.js', { scope: '/unused/' });
    }, site.url);
    const ofTab = (length) => (rows) => rows.length === length && rows.every((row) => row.tabId === tabId);
    expect((await rowsOf(rig, 'localhost /cors', ofTab(2))).map((row) => row.method)).toEqual(['OPTIONS', 'PUT']);
    expect((await rowsOf(rig, '/revalidated', ofTab(2))).map((row) => row.status)).toEqual([200, 304]);
    expect((await rowsOf(rig, '/socket', ofTab(1)))[0].type).toBe('websocket');
    const [worker] = await rowsOf(rig, '/from-worker', ([row]) => row?.initiator && row.tabId !== undefined);
    expect(worker).toMatchObject({ tabId: -1, initiator: plainSite.url });
    await page.close();
    sockets.close();
  });

  test.each([
    ['HTTP/2', site],
    ['HTTP/1.1', plainSite],
  ])('two tabs that ask for one URL at once each get their own sessions, over %s', async (_name, { url }) => {
    await rig.call('sessions.clear');
    const pages = [await rig.open(url), await rig.open(url)];
    const tickets = [[], []];
    // Chromium's responses take turns for a few seconds at most, and a busy machine may not get through 30 in that time.
    for (let round = 0; round < 5; round++) {
      const at = Date.now() + 100;
      const taken = await Promise.all(pages.map((page) => page.evaluate(takeTickets, at, '/ticket')));
      for (const index of [0, 1]) tickets[index].push(...taken[index]);
    }
    const expected = {};
    for (const [index, page] of pages.entries()) {
      const tabId = await rig.tabIdOf(page);
      for (const ticket of tickets[index]) expected[ticket] = tabId;
    }
    const ticketOf = new Map();
    for (const { id } of await rowsOf(rig, '/ticket', (rows) => rows.length === 30)) {
      ticketOf.set(id, String(await bodyOf(rig, id)));
    }
    const found = async () =>
      Object.fromEntries((await rowsOf(rig, '/ticket')).map((row) => [ticketOf.get(row.id), row.tabId]));
    await expect.poll(found).toEqual(expected);
    for (const page of pages) await page.close();
  });

  // Firefox shares one load of an image between tabs.
  test.runIf(family === 'chromium')('two tabs that load the same images at once each get their own', async () => {
    await rig.call('sessions.clear');
    const pages = [await rig.browser.newPage(), await rig.browser.newPage()];
    // The extension follows the responses to images only once two tabs have opened one site together.
    await Promise.all(pages.map((page) => page.goto(site.url)));
    const urls = Array.from({ length: 15 }, (_, index) => `/ticket.svg?${index}`);
    const at = Date.now() + 200;
    const widths = await Promise.all(pages.map((page) => page.evaluate(loadImages, at, urls)));
    const expected = {};
    for (const [index, page] of pages.entries()) {
      const tabId = await rig.tabIdOf(page);
      for (const width of widths[index]) expected[svg(width)] = tabId;
    }
    async function found() {
      const rows = await rowsOf(rig, '/ticket.svg', (all) => all.length === 30);
      return Object.fromEntries(await Promise.all(rows.map(async (row) => [await bodyOf(rig, row.id), row.tabId])));
    }
    await expect.poll(found).toEqual(expected);
    for (const page of pages) await page.close();
  });

  test("an image from the browser's cache does not take the session of a later page", async () => {
    const first = await rig.open(site.url);
    await first.evaluate(loadImages, Date.now(), ['/kept.svg']);
    await first.close();
    const second = await rig.open(`${site.url}/album`);
    await second.evaluate(loadImages, Date.now(), ['/kept.svg']);
    await second.close();
    // Another site has a cache of its own, so its request reaches the proxy.
    const third = await rig.open(`http://127.0.0.1:${plainSite.port}/`);
    await third.evaluate(loadImages, Date.now(), [`${site.url}/kept.svg`]);
    const tabId = await rig.tabIdOf(third);
    const rows = await rowsOf(rig, '/kept.svg', (all) => all.length === 2 && all[1].tabId === tabId);
    expect(rows[0].tabId).not.toBe(tabId);
    await third.close();
  });

  test('a rule for one tab leaves the next tab alone, and the toolbar shows it', async () => {
    const pages = [await rig.open(site.url), await rig.open(site.url)];
    const { browser, revision } = await rig.call('rules.list');
    const tab = { id: await rig.tabIdOf(pages[0]), browser };
    const rules = [{ filter: '/ticket', tab, actions: [{ type: 'mock', body: 'mocked' }] }];
    const saved = await rig.call('rules.save', { rules, revision });
    const take = (name) => fetch('/ticket', { headers: { 'x-name': name } }).then((response) => response.text());
    for (const names of [['same'], ['same'], ['first', 'second'], ['second', 'first']]) {
      // Requests that are alike go one after the other; those that differ in a header go at once.
      const first = pages[0].evaluate(take, names[0]);
      if (names.length === 1) await first;
      const answers = await Promise.all([first, pages[1].evaluate(take, names.at(-1))]);
      expect(answers).toEqual(['mocked', String(count)]);
    }
    await rig.call('settings.update', { patch: { cache: { enabled: true, filter: 'domain:none.test' } } });
    const badge = async () => (await rig.popup()).evaluate(() => chrome.action.getBadgeText({}));
    await expect.poll(badge).toBe('R►');
    await rig.call('settings.update', { patch: { cache: { enabled: false } } });
    await rig.call('rules.save', { rules: [], revision: saved.revision });
    await expect.poll(badge).toBe('');
    for (const page of pages) await page.close();
  });

  test('the origin sees the same request with capture on, undecrypted and off', async () => {
    const page = await rig.open(site.url);
    async function headersSeen(url) {
      await page.goto(url);
      await page.evaluate(() => fetch('/same').then((response) => response.text()));
      const { headers } = [site, plainSite]
        .find((one) => url.includes(`:${one.port}`))
        .seen.findLast((one) => one.url === '/same');
      return Object.entries(headers).filter(([name]) => !name.startsWith(':'));
    }
    const urls = [site.url, plainSite.url, `https://app.localhost:${site.port}`];
    const seeAll = async () => [await headersSeen(urls[0]), await headersSeen(urls[1]), await headersSeen(urls[2])];
    await rig.call('settings.update', { patch: { network: { noDecrypt: ['app.localhost'] } } });
    const captured = await seeAll();
    expect((await rowsOf(rig, 'app.localhost')).map((row) => row.kind)).not.toContain('http');
    await rig.setCapture(false);
    expect(captured).toEqual(await seeAll());
    await rig.setCapture(true);
    await page.close();
  });

  test.runIf(family === 'firefox')('the extension is kept from private windows', async () => {
    expect(await (await rig.popup()).evaluate(() => chrome.extension.isAllowedIncognitoAccess())).toBe(false);
  });

  test.runIf(family === 'chromium')('a private window is not recorded', async () => {
    // An extension that is kept from private windows cannot open one, so the driver does.
    await (await (await rig.browser.createBrowserContext()).newPage()).goto(`${site.url}/private`);
    const page = await rig.open(`${site.url}/public`);
    await rowsOf(rig, '/public');
    expect((await rig.call('sessions.rows', { filter: '/private' })).total).toBe(0);
    await page.close();
  });
});
