// Unusual HTTP/2 heads. Both ends write frames themselves, because Node's HTTP/2 would drop, change or refuse them.
import { expect, test } from 'vitest';
import { DATA, END_STREAM, frame, frameClient, frameOrigin, GOAWAY, OK, RST_STREAM } from '../rig/http2-frames.ts';
import { until } from '../rig/until.ts';
import { literalClient, literalOrigin, ok, onEachNode } from './rig.ts';

const regular = (fields) => fields.filter(([name]) => name[0] !== ':');
const trimmed = (fields) => fields.map(([name, value]) => [name, value.replace(/^[ \t]+|[ \t]+$/g, '')]);

const HEADS = {
  'white space around values': [
    ['content-security-policy', "script-src 'none'; "],
    ['x-lead', ' a'],
    ['x-plain', 'b'],
    ['x-tabs', '\tc\t'],
    ['x-blank', ' '],
    ['x-bytes', '\xe9\xff '],
  ],
  'repeats that are apart': [
    ['set-cookie', 'a=1'],
    ['x-a', '1'],
    ['set-cookie', 'b=2'],
    ['x-a', '2'],
  ],
  'repeats of names that should come once': [
    ['location', '/a'],
    ['location', '/b'],
    ['x-content-type-options', 'nosniff'],
    ['x-content-type-options', 'nosniff'],
  ],
  'cookies and unusual names': [
    ['cookie', 'a=1'],
    ['cookie', 'b=2'],
    ['7', 'x'],
    ['cookie', 'c=3'],
    ['x^y', 'y'],
  ],
  'a head of several frames': [
    ['x-large', `${'a'.repeat(20_000)} `],
    ['etag', '1'],
    ['etag', 'b'.repeat(20_000)],
  ],
};

onEachNode((proxy) => {
  const connect = async (answer) => frameClient(proxy, await frameOrigin(answer));

  test.each(Object.entries(HEADS))('%s: all pass in order, both ways, also from the HPACK table', async (_, fields) => {
    const { origin, client, request } = await connect((peer, streamId) => peer.send(streamId, [OK, ...fields]));
    for (const round of [0, 1]) {
      client.send(1 + 2 * round, [...request(), ...fields]);
      expect(await client.head(round)).toEqual([OK, ...trimmed(fields)]);
      expect(regular(origin.heads[round])).toEqual(trimmed(fields));
    }
  });

  test('interim responses and trailers keep their headers', async () => {
    const fields = [
      ['link', '</a> '],
      ['etag', '1'],
      ['etag', '\t2'],
    ];
    const { origin, client, request } = await connect((peer, streamId, path) => {
      if (path) return;
      peer.send(streamId, [[':status', '103'], ...fields], 0);
      peer.send(streamId, [OK], 0);
      peer.send(streamId, fields);
    });
    client.send(1, request('/', 'POST'), 0);
    client.send(1, fields);
    await client.head(2);
    expect(client.heads).toEqual([[[':status', '103'], ...trimmed(fields)], [OK], trimmed(fields)]);
    expect(origin.heads[1]).toEqual(trimmed(fields));
  });

  test.each(['600', '999'])('status %s answers a POST, and leaves the connection as it was', async (status) => {
    const { origin, client, request } = await connect((peer, streamId, path) =>
      peer.send(streamId, [path === '/odd' ? [':status', status] : OK, ['x-a', 'b']]),
    );
    client.send(1, request('/odd', 'POST'));
    expect(await client.head(0)).toEqual([
      [':status', status],
      ['x-a', 'b'],
    ]);
    client.send(3, request());
    expect(await client.head(1)).toEqual([OK, ['x-a', 'b']]);
    expect([origin.heads.length, client.faults]).toEqual([2, []]);
  });

  test('a POST that ends in an empty frame reaches an HTTP/1.1 origin with a length, and no chunks', async () => {
    const { origin, client, request } = await frameClient(proxy, await literalOrigin(ok()));
    // The proxy waits only briefly for the second frame, so both go in one write.
    client.write(client.headFrames(1, request('/c', 'POST'), 0), frame(DATA, END_STREAM, 1));
    await client.head(0);
    expect(origin.heads).toEqual([`POST /c HTTP/1.1\r\nHost: localhost:${origin.port}\r\nContent-Length: 0\r\n\r\n`]);
  });

  test('a line break in a value never becomes a header of an HTTP/1.1 response', async () => {
    const origin = await frameOrigin((peer, streamId) => peer.send(streamId, [OK, ['x-a', 'b\r\nx-added: 1 ']]));
    const client = (await literalClient(proxy, origin)).ask('GET /', 'Connection: close\r\n');
    expect(await client.all()).not.toContain('x-added');
    expect(origin.heads.length).toBe(1);
  });

  test('3,000 resets in one burst neither end the connection nor repeat a POST', async () => {
    let finish;
    const { origin, client, request } = await connect((peer, streamId, path) => {
      if (path === '/order') finish = () => peer.send(streamId, [OK]);
    });
    client.send(1, request('/order', 'POST'));
    await until(() => finish);
    const ids = Array.from({ length: 3000 }, (_, index) => 3 + 2 * index);
    client.write(
      ...ids.flatMap((id) => [client.headFrames(id, request()), frame(RST_STREAM, 0, id, Buffer.of(0, 0, 0, 8))]),
    );
    client.send(6003, request('/last'));
    const count = (path) => origin.heads.filter((fields) => new Map(fields).get(':path') === path).length;
    await until(() => count('/last'));
    finish();
    expect(await client.head(0)).toEqual([OK]);
    expect([count('/order'), client.faults.filter(({ type }) => type === GOAWAY)]).toEqual([1, []]);
  });
});
