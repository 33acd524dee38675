import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { onTestFinished } from 'vitest';
import { startEngine } from '../../native-host/engine/engine.ts';
import { pki } from './pki.ts';

export const scratchFolder = (prefix = 'scratch') => fs.mkdtempSync(path.join(os.homedir(), `${prefix}-`));

/** The whole engine, listening and trusting `pki()`. It closes with the test. Pass it as `proxy` to the clients. */
export async function startTestEngine({ home = scratchFolder('home'), overrides = {}, hooks = [], ...options } = {}) {
  const logs = [];
  const sessions = [];
  const engine = await startEngine({
    home,
    overrides: { ...overrides, network: { upstreamCa: [pki().caFile], ...overrides.network } },
    hooks: [...hooks, { afterSessionComplete: (session) => sessions.push(session) }],
    log: (event) => logs.push(event),
    ...options,
  });
  onTestFinished(() => engine.close());
  await engine.authority.ensure();
  const { port } = await engine.proxy.listen();
  return { engine, home, port, caPath: engine.authority.caPath, logs, sessions };
}
