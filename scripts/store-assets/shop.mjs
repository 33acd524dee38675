// A small made-up shop on loopback, so that the screenshots show the traffic of an ordinary app.
import { once } from 'node:events';
import http2 from 'node:http2';
import { setTimeout as sleep } from 'node:timers/promises';
import { gzipSync } from 'node:zlib';
import { waterfallPng } from '../../native-host/setup/demo/image.ts';

const products = 'Kettle Teapot Grinder Scale Mug Filter Press Jug Tray Whisk Tin Timer'
  .split(' ')
  .map((name, index) => ({
    id: 101 + index,
    name,
    price: { amount: 1250 + index * 700, currency: 'EUR' },
    inStock: index !== 3,
    tags: ['kitchen', index % 2 ? 'tea' : 'coffee'],
  }));

async function tour(api) {
  const post = (path, body) =>
    fetch(api + path, { method: 'POST', body: new Blob([JSON.stringify(body)], { type: 'application/json' }) });
  const get = (path) => fetch(api + path).then((response) => response.text());
  await Promise.all([get('/v1/session'), get('/v1/products?category=kitchen'), get('/v1/flags')]);
  await post('/graphql', { operationName: 'Cart', query: 'query Cart { cart { items { id count } } }' });
  await Promise.all([get('/v1/reviews?product=101'), get('/v1/recommendations'), get('/v1/wishlist')]);
  await post('/v1/cart/items', { product: 101, count: 1 });
  await post('/graphql', { operationName: 'Shipping', query: 'query Shipping { rates { name price } }' });
  await get('/v1/stock');
  document.body.dataset.done = 'yes';
}

const images = products.map(({ name }) => `<img src="/images/${name.toLowerCase()}.png">`).join('');
const page = `<!doctype html><title>Kitchen shop</title><link rel="icon" href="data:,"><link rel="stylesheet" href="/assets/shop.css">
<script src="/assets/vendor.js"></script><script defer src="/assets/shop.js"></script><body>${images}`;
const json = (value, status = 200) => [status, 'application/json', JSON.stringify(value)];
const filler = (count, line) => Array.from({ length: count }, (_, index) => line(index.toString(36))).join('\n');

function answer(path) {
  if (path.startsWith('/images/')) return [200, 'image/png', waterfallPng()];
  return (
    {
      '/': [200, 'text/html', page],
      '/assets/shop.css': [200, 'text/css', filler(900, (name) => `.c${name} { color: teal }`)],
      '/assets/vendor.js': [200, 'text/javascript', filler(9000, (name) => `var v_${name} = "${name}";`)],
      '/assets/shop.js': [200, 'text/javascript', `(${tour})(location.origin)`],
      '/v1/products': json({ page: 1, total: products.length, products }),
      '/v1/wishlist': json({ error: 'No wishlist yet' }, 404),
      '/v1/recommendations': json({ error: 'The model is warming up' }, 503),
      '/v1/cart/items': json({ items: [{ product: 101, count: 1 }] }, 201),
      '/graphql': json({ data: { cart: { items: [] } } }),
    }[path] ?? json({ ok: true })
  );
}

export async function startShop({ key, cert }) {
  let served = 0;
  const server = http2.createSecureServer({ key, cert }, async (request, response) => {
    const [status, type, body] = answer(request.url.split('?')[0]);
    await sleep(20 + ((++served * 37) % 110));
    response.writeHead(status, { 'content-type': type, 'content-encoding': 'gzip', 'cache-control': 'max-age=600' });
    response.end(gzipSync(body));
  });
  await once(server.listen(0, '127.0.0.1').unref(), 'listening');
  return `https://app.localhost:${server.address().port}`;
}
