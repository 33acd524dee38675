import net from 'node:net';

const CONNECT_LIMIT_MS = 5000;

export function canConnect(host: string, port: number): Promise<boolean> {
  const socket = net.connect({ host, port, timeout: CONNECT_LIMIT_MS });
  return new Promise<boolean>((resolve) => {
    socket.on('connect', () => resolve(true));
    socket.on('error', () => resolve(false)).on('timeout', () => resolve(false));
  }).finally(() => socket.destroy());
}
