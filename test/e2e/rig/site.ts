import { afterAll, beforeAll } from 'vitest';
import { startOrigin } from '../../rig/origins.ts';
import { until } from '../../rig/until.ts';

/**
 * An origin for a whole file. `routes` maps a path to `[content type, body]` or to a handler; any other path is a small
 * page. `seen` has every request that arrived.
 */
export function useSite(routes = {}, options = {}) {
  const site = { url: '', port: 0, seen: [], server: undefined, close: undefined };
  function answer(request, response) {
    site.seen.push({ method: request.method, url: request.url, headers: request.headers });
    const route = routes[request.url.split('?')[0]];
    if (typeof route === 'function') return route(request, response);
    const [type, body] = route ?? ['text/html', '<!doctype html><title>A page</title><link rel=icon href=data:,>Hello'];
    response.writeHead(200, { 'content-type': type, 'cache-control': 'no-store' }).end(body);
  }
  beforeAll(async () => {
    const { url, port, server, close } = await startOrigin(answer, { ...options, manual: true });
    Object.assign(site, { url, port, server, close });
  });
  afterAll(() => site.close());
  return site;
}

/** The rows of the live capture whose URL has `text`, once `isReady` accepts them. */
export function rowsOf(rig, text, isReady = (rows) => rows.length > 0) {
  let rows = [];
  return until(async () => {
    ({ rows } = await rig.call('sessions.rows', { filter: text, limit: 1000 }));
    return rows.every((row) => row.state !== 'running' || row.kind !== 'http') && isReady(rows) && rows;
  }).catch((error) => {
    throw new Error(`${error.message}. The rows for ${text}: ${JSON.stringify(rows).slice(0, 4000)}`);
  });
}

export async function bodyOf(rig, id, side = 'response') {
  return Buffer.from((await rig.call('sessions.body', { id, side })).data, 'base64');
}

export const textOf = (page) => page.evaluate(() => document.body.textContent);

export const untilText = (page, text) =>
  until(async () => (await textOf(page)).includes(text)).catch(async () => {
    throw new Error(`The page never said "${text}". It says: ${await textOf(page)}`);
  });

/** A click that also works in a background tab, and on Firefox's extension pages. */
export function press(page, label) {
  const click = (wanted) => {
    const named = (button) => [button.textContent.trim(), button.ariaLabel].includes(wanted) && !button.disabled;
    const button = [...document.querySelectorAll('button')].find(named);
    button?.click();
    return Boolean(button);
  };
  return until(() => page.evaluate(click, label), `the button ${label}`);
}
