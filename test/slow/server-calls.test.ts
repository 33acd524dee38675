// Real servers run under `tapline run`, and a real browser's capture must show which request caused each of their calls.
import fs from 'node:fs';
import path from 'node:path';
import { promisify } from 'node:util';
import { beforeEach, expect, onTestFinished, test } from 'vitest';
import { WebSocketServer } from 'ws';
import { openCapture } from '../../native-host/capture/capture.ts';
import { writeFileAtomically } from '../../native-host/storage/atomic-file.ts';
import { useBrowser } from '../e2e/rig/browser.ts';
import { untilText } from '../e2e/rig/site.ts';
import { NODES, recordsIn, startServer } from '../programs/node/rig.ts';
import { spawnCli } from '../rig/cli.ts';
import { startDisplay } from '../rig/display.ts';
import { scratchFolder } from '../rig/engine.ts';
import { closedPort, startOrigin } from '../rig/origins.ts';
import { makePki } from '../rig/pki.ts';
import { until } from '../rig/until.ts';
import { requireThirdParty, THIRD_PARTY } from '../third-party/packages.ts';

const rig = useBrowser('chromium');
// Calls are told apart by their port, which an earlier test may have had too.
beforeEach(() => rig.call('sessions.clear'));
const hello = (_request, response) => response.writeHead(200, { 'content-type': 'text/plain' }).end('hello');

/** The calls in the browser's capture that went to one of these ports, each with the request that caused it. */
async function callsTo(...ports) {
  const { current } = await rig.call('captures.list');
  const capture = openCapture(rig.taplineHome, current);
  try {
    const records = capture.records(capture.ids());
    return records
      .filter(({ request }) => ports.includes(Number(new URL(request.url).port)))
      .map((call) => ({ call, cause: records.find(({ id }) => id === call.causedBy?.id && !call.causedBy.guess) }));
  } finally {
    capture.close();
  }
}

async function startGrpc({ key, cert }) {
  const grpc = requireThirdParty('@grpc/grpc-js');
  const server = new grpc.Server();
  server.register('/test/Ask', (_call, done) => done(null, 'hello'), Buffer.from, String, 'unary');
  onTestFinished(() => server.forceShutdown());
  const bind = (credentials) => promisify(server.bindAsync).call(server, '127.0.0.1:0', credentials);
  return {
    secure: await bind(grpc.ServerCredentials.createSsl(null, [{ private_key: key, cert_chain: cert }])),
    plain: await bind(grpc.ServerCredentials.createInsecure()),
  };
}

test.each(NODES)('Express in %s: the calls of each library are captured, under the right request', async (node) => {
  const own = makePki();
  const api = await startOrigin(hello, { tls: own.trusted });
  const sockets = new WebSocketServer({ noServer: true });
  const io = requireThirdParty('socket.io')(api.server, { destroyUpgrade: false });
  io.on('connection', (socket) => socket.emit('hello', 'hello'));
  onTestFinished(() => void io.engine.close());
  api.server.on('upgrade', (request, socket, head) => {
    if (request.url.startsWith('/ws/')) sockets.handleUpgrade(request, socket, head, (peer) => peer.send('hello'));
  });
  const grpcPorts = await startGrpc(own.trusted);
  const given = JSON.stringify({ api: api.url, caFile: own.caFile, grpcPorts });
  const command = [node, path.join(THIRD_PARTY, 'apps/express.cjs'), given];
  const server = await startServer(command, /port (\d+)\n/, { env: rig.env });

  const libraries = ['axios', 'superagent', 'got', 'pool', 'h2', 'proxied', 'ws', 'io', 'grpc', 'h2c'];
  const paths = libraries.flatMap((library) => [1, 2, 3, 4, 5].map((number) => `/${library}/${number}`));
  const page = await rig.open(`http://127.0.0.1:${server.found}/`);
  const postAll = (all) =>
    Promise.all(all.map(async (url) => (await fetch(url, { method: 'POST', body: 'a' })).text()));
  expect(await page.evaluate(postAll, paths), server.output.stderr).toEqual(paths.map(() => 'hello'));

  // Each call says which path it was made for: in a header, in its query, or as its own path.
  const madeFor = ({ request: { url, headers } }) =>
    headers.find(([name]) => name === 'path')?.[1] ?? new URL(url).searchParams.get('path') ?? new URL(url).pathname;
  async function linked() {
    const calls = (await callsTo(api.port, grpcPorts.secure, grpcPorts.plain)).filter(({ cause }) => cause);
    return [
      ...new Set(calls.map(({ call, cause }) => `${new URL(cause.request.url).pathname} ${madeFor(call)}`)),
    ].sort();
  }
  await expect.poll(linked, { timeout: 30_000 }).toEqual(paths.map((name) => `${name} ${name}`).sort());
  await page.close();
  await server.stop();
});

test('Next.js: a server component, a server action and a route handler, and hot reload', async () => {
  const api = await startOrigin(hello);
  // The app must be below the packages, and the test edits it.
  fs.mkdirSync(path.join(THIRD_PARTY, '.output'), { recursive: true });
  const cwd = fs.mkdtempSync(path.join(THIRD_PARTY, '.output/next-'));
  onTestFinished(() => fs.rmSync(cwd, { recursive: true, force: true, maxRetries: 5 }));
  fs.cpSync(path.join(THIRD_PARTY, 'apps/next'), cwd, { recursive: true });
  const config = { turbopack: { root: THIRD_PARTY } };
  fs.writeFileSync(path.join(cwd, 'next.config.mjs'), `export default ${JSON.stringify(config)};`);
  // Next asks its registry for the newest version. This upstream proxy opens no tunnel, so nothing leaves the machine.
  const upstream = await startOrigin(hello, { protocol: 'http' });
  const env = {
    ...rig.env,
    API: api.url,
    NEXT_TELEMETRY_DISABLED: '1',
    no_proxy: 'localhost,127.0.0.1',
    NO_COLOR: '1',
  };
  // Next may listen on ::1 alone, and would then get the requests for an origin with the same port on 127.0.0.1.
  const where = ['-p', String(await closedPort()), '-H', 'localhost'];
  const command = [process.execPath, requireThirdParty.resolve('next/dist/bin/next'), 'dev', ...where];
  const flags = ['--upstream', upstream.url];
  const server = await startServer(command, /(http:\/\/localhost:\d+).*Ready/s, { env, cwd, flags });

  const page = await rig.browser.newPage();
  await page.goto(server.found, { timeout: 0 });
  await page.locator('button[type=submit]').setTimeout(0).click();
  const items = [1, 2, 3, 4, 5, 6, 7, 8];
  await page.evaluate((all) => Promise.all(all.map((item) => fetch(`/api/stock?item=${item}`))), items);

  // After compiling, Next may render the page again, with a query of its own.
  const line = (record) =>
    record && `${record.request.method} ${record.request.url.replace(/^.*?:\d+|\?_rsc\b.*/g, '')}`;
  async function linked() {
    const calls = await callsTo(api.port);
    return [...new Set(calls.map(({ call, cause }) => `${line(cause)} > ${line(call)}`))].sort();
  }
  await expect
    .poll(linked, { timeout: 30_000 })
    .toEqual([
      'GET / > GET /products',
      ...items.map((item) => `GET /api/stock?item=${item} > GET /stock?item=${item}`),
      'POST / > POST /orders',
    ]);
  const callers = async () =>
    Object.fromEntries((await callsTo(api.port)).map(({ call }) => [line(call), call.serverCall?.stack[0]]));
  await expect.poll(callers).toMatchObject({
    'GET /products': { url: expect.stringMatching(/app\/page\.jsx$/), name: 'loadProducts', line: 4 },
    'POST /orders': { url: expect.stringMatching(/app\/page\.jsx$/), line: 10 },
    'GET /stock?item=1': { url: expect.stringMatching(/stock\/route\.js$/), line: 2 },
  });

  await page.evaluate(() => Object.assign(window, { isSamePage: true }) && undefined);
  const file = path.join(cwd, 'app/page.jsx');
  // If Next saw the file half written, it would reload the whole page.
  await writeFileAtomically(file, fs.readFileSync(file, 'utf8').replace('First title', 'Second title'));
  await untilText(page, 'Second title');
  expect(await page.evaluate(() => window.isSamePage)).toBe(true);
  await page.close();
  await server.stop();
}, 180_000);

test("the demo shows its server's call under the page's request", async () => {
  const env = { TAPLINE_HOME: scratchFolder(), DISPLAY: await startDisplay() };
  const { child, exited } = spawnCli(['open', '--browser', 'chromium'], { env });
  onTestFinished(async () => {
    child.kill('SIGINT');
    await exited;
  });
  async function linked() {
    const records = recordsIn(env.TAPLINE_HOME);
    const call = records.find(({ causedBy }) => causedBy && !causedBy.guess);
    const request = records.find(({ request }) => request.url.endsWith('/api/delivery'));
    return call && request && { call, request };
  }
  // A capture cannot be opened while it is being created.
  const { call, request } = await until(() => linked().catch(() => undefined), "the server's call", 100_000);
  expect(call).toMatchObject({ program: 'node demo.js', causedBy: { id: request.id } });
  expect(call.request.url).toMatch(/\/carrier\/1043$/);
  expect(call.serverCall.stack[0].name).toBe('askCarrier');
}, 120_000);
