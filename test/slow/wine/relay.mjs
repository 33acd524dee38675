// Runs on Windows Node, and starts programs for the tests. Windows Node cannot use a pipe that Linux made, so the pipes
// are made here, and their bytes travel as lines of JSON over one connection to the test.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import net from 'node:net';
import readline from 'node:readline';

const link = net.connect({ host: '127.0.0.1', port: Number(process.argv[2]), noDelay: true });
const send = (message) => link.write(`${JSON.stringify(message)}\n`);
link.on('error', () => {}).on('close', () => process.exit());

/** A named pipe that the program opens by its name, as Chrome gives one to a native host. */
async function namedPipe(name) {
  const server = net.createServer().listen(name);
  const [socket] = await once(server, 'connection');
  server.close();
  return socket;
}

async function start({ id, file, args, options, pipes }) {
  const named = pipes && Promise.all(pipes.map(namedPipe));
  const child = spawn(file, args, { ...options, env: { ...process.env, ...options.env } });
  await once(child, 'spawn');
  // A pipe that nobody reads would keep `close` from coming.
  child.on('exit', () => child.stdout.resume());
  child.on('close', (status) => send({ id, status }));
  const forward = (stream, from) => from.on('data', (data) => send({ id, stream, data: data.toString('base64') }));
  forward('stderr', child.stderr);
  forward('stdout', child.stdout);
  const [stdin, stdout] = named ? await named : [child.stdin, child.stdout];
  if (named) forward('stdout', stdout);
  for (const stream of [stdin, stdout]) stream.on('error', () => {});
  return {
    write: (data) => stdin.write(Buffer.from(data, 'base64')),
    end: () => (named ? stdin.destroy() : stdin.end()),
    stopReading: () => stdout.pause(),
    kill: () => child.kill(),
  };
}

const programs = new Map();
for await (const line of readline.createInterface(link)) {
  const { id, action, data, ...rest } = JSON.parse(line);
  const fail = (error) => void send({ id, failure: error.stack });
  if (action)
    programs
      .get(id)
      .then((program) => program?.[action](data))
      .catch(fail);
  else programs.set(id, start({ id, ...rest }).catch(fail));
}
