// The floor for a Node proxy: it decrypts with one fixed certificate, and records nothing.
import fs from 'node:fs';
import http from 'node:http';
import http2 from 'node:http2';
import https from 'node:https';

const [port, ...files] = process.argv.slice(2);
const [ca, cert, key] = files.map((file) => fs.readFileSync(file));
const agent = new https.Agent({ keepAlive: true, ca });
const limits = { streamResetBurst: 1e9, streamResetRate: 1e9, maxSessionMemory: 1000 };
const sessions = new Map();

const inner = http2.createSecureServer({ cert, key, allowHTTP1: true, ...limits }, (request, response) => {
  if (request.httpVersion === '2.0') {
    if (!sessions.get(request.authority)?.state.effectiveLocalWindowSize) {
      sessions.set(request.authority, http2.connect(`https://${request.authority}`, { ca, ...limits }));
    }
    const stream = sessions.get(request.authority).request(request.headers);
    stream.on('response', (head) =>
      stream.pipe(response.writeHead(head[':status'], Object.fromEntries(Object.entries(head).slice(1)))),
    );
    return;
  }
  const options = { agent, method: request.method, headers: request.headers };
  const relayed = https.request(`https://${request.headers.host}${request.url}`, options, (answer) => {
    answer.pipe(response.writeHead(answer.statusCode, answer.rawHeaders));
  });
  request.pipe(relayed);
});

http
  .createServer()
  .on('connect', (_request, socket) => {
    socket.write('HTTP/1.1 200 OK\r\n\r\n');
    inner.emit('connection', socket);
  })
  .listen(Number(port), '127.0.0.1');
