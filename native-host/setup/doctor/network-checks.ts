import { createRouter } from '../../proxy/upstream/router.ts';
import { Trust } from '../../proxy/upstream/trust.ts';
import { readSettings } from '../../storage/settings-file.ts';
import { canConnect } from '../can-connect.ts';
import { readSystemProxy } from '../system-proxy/read.ts';
import { abandonedTakeovers } from '../system-proxy/take.ts';
import { type Finding, ok, type Patient, problem } from './finding.ts';

/** Only its route is worked out. Nothing is sent to it. */
const ANY_ORIGIN = { host: 'example.com', port: 443, secure: true };

export async function checkUpstream({ machine, home }: Patient): Promise<Finding[]> {
  const { network } = readSettings(home);
  // Throws for a CA file or client certificate that cannot be used.
  new Trust(network, []);
  const system = network.upstream ? undefined : await readSystemProxy(home, machine);
  const routes = await createRouter(network.upstream, system, machine.env)(ANY_ORIGIN);
  for (const route of routes) {
    if (route === 'direct') return [ok('upstream', 'Requests go straight to their servers.')];
    if (await canConnect(route.host, route.port)) return [ok('upstream', `${route.label} accepts connections.`)];
  }
  const labels = routes.map((route) => (route === 'direct' ? route : route.label)).join(', ');
  const source = system ? "the system's proxy settings" : 'HTTPS_PROXY or ALL_PROXY';
  const fix = `Start it, or correct it in ${network.upstream ? "Tapline's options" : source}.`;
  return [problem('upstream', `The upstream proxy ${labels} cannot be reached.`, fix)];
}

export async function checkSystemProxy({ home, command }: Patient): Promise<Finding[]> {
  return (await abandonedTakeovers(home)).map(({ port }) =>
    problem(
      'system-proxy',
      `The system proxy was left pointing at port ${port}, where Tapline no longer listens.`,
      command(['doctor', '--restore-proxy']),
    ),
  );
}
