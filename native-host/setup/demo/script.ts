export const SCRIPT = `const requests = {
  async json() {
    const response = await fetch('/api/orders');
    return [response.status, (await response.json()).orders.length + ' orders'];
  },
  async form() {
    const body = new URLSearchParams({ order: '1043', note: 'Leave it at the café' });
    const response = await fetch('/api/notes', { method: 'POST', body });
    return [response.status, (await response.json()).saved.note];
  },
  async image() {
    const response = await fetch('/waterfall.png');
    const image = Object.assign(new Image(), { alt: 'A timing chart', src: URL.createObjectURL(await response.blob()) });
    await image.decode();
    return [response.status, image];
  },
  async redirect() {
    const response = await fetch('/api/v1/orders');
    await response.text();
    return [response.status, 'after a hop to ' + new URL(response.url).pathname];
  },
  async error() {
    const response = await fetch('/api/broken');
    return [response.status, (await response.json()).error];
  },
  events: () =>
    new Promise((resolve, reject) => {
      const steps = [];
      const source = new EventSource('/events');
      source.addEventListener('order', (event) => steps.push(JSON.parse(event.data).step));
      // The end of the stream is an error event, after which the browser would connect again.
      source.onerror = () => {
        source.close();
        steps.length ? resolve([200, steps.join(' → ')]) : reject();
      };
    }),
  socket: () =>
    new Promise((resolve, reject) => {
      const socket = new WebSocket('wss://' + location.host + '/socket');
      socket.onopen = () => socket.send('Hello, Tapline');
      socket.onmessage = (event) => {
        resolve([101, 'echoed “' + JSON.parse(event.data).echo + '”']);
        socket.close(1000);
      };
      socket.onerror = reject;
    }),
};

async function send(id) {
  const output = document.querySelector('#' + id + ' output');
  output.textContent = 'Sending…';
  const [status, detail] = await requests[id]().catch(() => ['Failed', 'Is capture still on?']);
  const badge = Object.assign(document.createElement('b'), { textContent: status, className: status < 400 ? 'ok' : 'bad' });
  output.replaceChildren(badge, detail);
}

async function sendAll() {
  for (const id of Object.keys(requests)) await send(id);
}

for (const id of Object.keys(requests)) document.querySelector('#' + id + ' button').onclick = () => send(id);
document.querySelector('#all').onclick = sendAll;
sendAll();
`;
