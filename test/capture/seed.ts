import { importCapture } from '../../native-host/capture/import.ts';

const SITES = ['app.example.test', 'api.example.test', 'cdn.example.test', 'fonts.other.test', 'localhost:5173'];
const KINDS = [
  ['fetch', 'application/json', (id) => `/api/orders/${id}?expand=items`],
  ['script', 'text/javascript', (id) => `/assets/chunk-${id.toString(36)}.js`],
  ['image', 'image/svg+xml', (id) => `/images/product-${id}.svg`],
  ['fetch', 'application/json', () => '/graphql'],
  ['stylesheet', 'text/css', (id) => `/assets/theme-${id % 40}.css`],
  ['fetch', 'application/json', (id) => `/api/users/${id % 900}`],
  ['font', 'font/woff2', (id) => `/fonts/sans-${id % 9}00.woff2`],
];
const PAGE_SESSIONS = 500;

/** A session as plain data, with `parts` laid over a small finished one. Bodies are text or bytes. */
export function storedSession({ url = 'https://example.test/', method = 'GET', status = 200, ...parts } = {}) {
  const { requestHeaders = [], responseHeaders = [], requestBody = '', body = '', messages = [], ...rest } = parts;
  const bodies = { request: Buffer.from(requestBody), response: Buffer.from(body) };
  return {
    record: {
      ...{ id: 0, kind: messages.length ? 'websocket' : 'http', state: 'done', startedAt: 1e12, duration: 10 },
      request: { method, url, httpVersion: 'HTTP/2', headers: requestHeaders },
      response: status ? { status, statusText: '', httpVersion: 'HTTP/2', headers: responseHeaders } : undefined,
      requestBody: { size: bodies.request.length },
      responseBody: { size: bodies.response.length },
      timings: { blocked: 1, dns: -1, connect: -1, tls: -1, send: 0, wait: 7, receive: 2 },
      ...rest,
    },
    body: (side) => [bodies[side]],
    messages: () => messages,
  };
}

/** Like a browser's traffic: 22 headers a session, of which four are different every time. */
function browsing(id, tabId, start) {
  const isPage = id % PAGE_SESSIONS === 1;
  const [resourceType, mime, pathOf] = isPage
    ? ['document', 'text/html', () => `/page/${id}`]
    : KINDS[id % KINDS.length];
  const path = pathOf(id);
  const isGraphql = path === '/graphql';
  const body = JSON.stringify({ id, note: `item-${id}`, padding: 'x'.repeat((id * 37) % 1500) });
  const duration = 5 + ((id * 7919) % 400);
  return storedSession({
    id,
    url: `https://${SITES[isPage ? 0 : id % SITES.length]}${path}`,
    method: isGraphql ? 'POST' : 'GET',
    status: id % 97 === 0 ? 500 : id % 41 === 0 ? 404 : 200,
    startedAt: start + id * 10,
    duration,
    timings: { blocked: 1, dns: -1, connect: -1, tls: -1, send: 0, wait: duration - 3, receive: 2 },
    requestHeaders: Object.entries({
      'user-agent':
        'Mozilla/5.0 (X11; Linux x86_64) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/140.0.0.0 Safari/537.36',
      accept: '*/*',
      'accept-encoding': 'gzip, deflate, br, zstd',
      'accept-language': 'en-GB,en;q=0.9',
      'content-type': 'application/json',
      referer: 'https://app.example.test/',
      'sec-ch-ua-mobile': '?0',
      'sec-ch-ua-platform': '"Linux"',
      'sec-fetch-mode': 'cors',
      'sec-fetch-site': 'same-site',
      cookie: `theme=dark; visit=${id >> 8}`,
      traceparent: `00-${(id * 2654435761).toString(16).padStart(32, '0')}-01`,
    }),
    responseHeaders: Object.entries({
      'content-type': mime,
      'content-length': String(body.length),
      date: new Date(start + id * 10).toUTCString(),
      server: 'nginx',
      etag: `"${(id * 40503).toString(36)}"`,
      'last-modified': new Date(start - id * 1000).toUTCString(),
      'cache-control': id % 3 ? 'max-age=3600' : 'no-store',
      vary: 'accept-encoding',
      'strict-transport-security': 'max-age=31536000',
      'x-request-id': `request-${id}`,
    }),
    requestBody: isGraphql ? JSON.stringify({ query: `query Orders${id % 5} { orders { id } }` }) : '',
    body,
    client: { address: '127.0.0.1', port: 50_000, process: { pid: 4242, name: 'chromium' } },
    server: { address: '192.0.2.10', port: 443 },
    browser: {
      tabId,
      pageId: `page-${Math.ceil(id / PAGE_SESSIONS)}`,
      resourceType,
      initiator: 'https://app.example.test',
    },
  });
}

/** Writes a finished capture of made-up browsing in one tab, and gives its id. Plain Node 24 can import this file. */
export async function seedCapture(home, { sessions = 100_000, tabId = 1, name = undefined } = {}) {
  const start = Date.now() - sessions * 10;
  function* all() {
    for (let id = 1; id <= sessions; id++) yield browsing(id, tabId, start);
  }
  const pages = Array.from({ length: Math.ceil(sessions / PAGE_SESSIONS) }, (_, index) => {
    const id = index * PAGE_SESSIONS + 1;
    return { id: `page-${index + 1}`, tabId, url: `https://${SITES[0]}/page/${id}`, startedAt: start + id * 10 };
  });
  return (await importCapture(home, { name }, all(), () => pages)).id;
}
