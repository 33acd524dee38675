import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { createDatabase, openDatabase } from '../../capture/store/schema.ts';
import { sqliteDriver } from '../../capture/store/sqlite-driver.ts';
import { hasRoot, type Root, readRoot, rootFolder } from '../../certificates/root.ts';
import { describeStore, firefoxProfiles, type TrustStore } from '../../certificates/trust/stores.ts';
import { isTrusted } from '../../certificates/trust/trust.ts';
import { createRouter } from '../../proxy/upstream/router.ts';
import { Trust } from '../../proxy/upstream/trust.ts';
import { readSettings } from '../../storage/settings-file.ts';
import { canConnect } from '../../system/liveness.ts';
import { DAY_MS } from '../../text/quantities.ts';
import { confinementOf } from '../browsers.ts';
import { capturesLocalhost, LOCALHOST_FIX } from '../firefox-prefs.ts';
import { shellWord } from '../install/launcher.ts';
import { storesOfTargets } from '../install/registration.ts';
import { abandonedTakeovers, readSystemProxy } from '../system-proxy/takeover.ts';
import { attempt, type CheckContext, type CheckResult, ok, problem, warning } from './check.ts';

export function checkNode(version: string = process.versions.node): CheckResult[] {
  const [major = 0, minor = 0] = version.split('.').map(Number);
  const fix = 'Install Node 24 or later, then install Tapline again with it.';
  if (major < 20 || (major === 20 && minor < 19)) return [problem('node', `Node ${version} is older than 20.19.`, fix)];
  if (major >= 24) return [ok('node', `Node ${version}`)];
  const costs = [
    'zstd bodies decode more slowly',
    "on macOS and Windows the system's own roots may not be trusted for servers",
  ];
  return [warning('node', `Node ${version} works, at a cost: ${costs.join('; ')}.`, fix)];
}

export function checkDisk({ home }: CheckContext): CheckResult[] {
  let folder = home;
  while (!fs.existsSync(folder)) folder = path.dirname(folder);
  fs.accessSync(folder, fs.constants.W_OK);
  const { bavail, bsize } = fs.statfsSync(folder);
  const megabytes = Math.floor((bavail * bsize) / 1e6);
  if (megabytes >= 1000) return [ok('disk', `${(megabytes / 1000).toFixed(1)} GB free in ${home}`)];
  const fix = 'Free some space, delete old captures in the panel, or set TAPLINE_HOME to a larger disk.';
  return [(megabytes < 100 ? problem : warning)('disk', `Only ${megabytes} MB free in ${home}`, fix)];
}

/** Writes and reads a capture's database where captures are kept, since some disks refuse SQLite's locks. */
export function checkDatabase({ home }: CheckContext): CheckResult[] {
  const { name } = sqliteDriver();
  const folder = fs.mkdtempSync(path.join(fs.existsSync(home) ? home : os.tmpdir(), '.doctor-'));
  try {
    createDatabase(folder).close();
    openDatabase(folder).close();
    return [ok('database', `A capture was written and opened with ${name}.`)];
  } finally {
    fs.rmSync(folder, { recursive: true, force: true });
  }
}

export function checkConfinement({ machine, targets }: CheckContext): CheckResult[] {
  if (machine.platform !== 'linux') return [];
  const findings = [...new Set(targets.map(({ browser }) => browser))].flatMap((browser) => {
    const sandbox = confinementOf(machine, browser);
    if (!sandbox) return [];
    const unconfined = "install it from its maker's .deb or .rpm package.";
    if (browser.family === 'chromium') {
      return [
        problem(
          'sandbox',
          `${browser.title} is a ${sandbox}, which cannot reliably start a native host.`,
          `Use another browser, or ${unconfined}`,
        ),
      ];
    }
    const fix = `Allow it when the desktop asks. If it never asks, ${unconfined}`;
    return [warning('sandbox', `Firefox is a ${sandbox}, which starts the host only through a desktop portal.`, fix)];
  });
  return findings.length ? findings : [ok('sandbox', 'No browser is a Snap or a Flatpak.')];
}

export function checkFirefoxLocalhost({ machine, targets }: CheckContext): CheckResult[] {
  const profiles = targets
    .filter(({ browser }) => browser.family === 'firefox')
    .flatMap(({ profile }) => (profile ? [profile] : firefoxProfiles(machine)));
  return [...new Set(profiles)].map((profile) =>
    capturesLocalhost(profile)
      ? ok('localhost', `Firefox sends localhost through the proxy in ${profile}`)
      : warning('localhost', `Firefox sends localhost around the proxy in ${profile}`, LOCALHOST_FIX),
  );
}

/** An example origin, used only to work out a route. Nothing is sent to it. */
const ANY_ORIGIN = { host: 'example.com', port: 443, secure: true };

export async function checkUpstream({ machine, home }: CheckContext): Promise<CheckResult[]> {
  const { network } = readSettings(home);
  // Throws for a CA file or client certificate that cannot be used.
  new Trust(network, []);
  const { system, unreadable } = network.upstream ? {} : await readSystemProxy(home, machine);
  if (unreadable) {
    return [warning('upstream', unreadable, "If sites fail to load, enter the proxy in Tapline's options.")];
  }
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

export async function checkSystemProxy({ home, command }: CheckContext): Promise<CheckResult[]> {
  return (await abandonedTakeovers(home)).map(({ port }) =>
    problem(
      'system-proxy',
      `The system proxy was left pointing at port ${port}, where Tapline no longer listens.`,
      command(['doctor', '--restore-proxy']),
    ),
  );
}

function checkRootItself({ machine, home }: CheckContext, { name, certificate, domains }: Root): CheckResult {
  const folder = rootFolder(home);
  const isOpen = (file: string) => (fs.statSync(file).mode & 0o077) !== 0;
  if (machine.platform !== 'win32' && isOpen(folder) && isOpen(path.join(folder, 'root-key.pem'))) {
    return problem(
      'root',
      'Other users may be able to read the key of the root.',
      `Run: chmod -R go= ${shellWord(folder)}`,
    );
  }
  if (Date.parse(certificate.validTo) - Date.now() < 30 * DAY_MS) {
    return warning('root', `The root expires on ${certificate.validTo}.`, 'Run `tapline cert reset`.');
  }
  return ok('root', domains.length ? `${name}, only for ${domains.join(', ')}` : name);
}

export async function checkRoot(context: CheckContext): Promise<CheckResult[]> {
  const { machine, home, targets, command } = context;
  if (!hasRoot(home)) return [problem('root', 'There is no root certificate yet.', command(['cert', 'trust']))];
  const root = readRoot(home);
  const checkStore = async (store: TrustStore) => [
    (await isTrusted(machine, root, store))
      ? ok('trust', `The root is in ${describeStore(store)}`)
      : problem('trust', `The root is not trusted in ${describeStore(store)}`, command(['cert', 'trust'])),
  ];
  const stores = storesOfTargets(machine, targets).map((store) => attempt('trust', () => checkStore(store)));
  return [checkRootItself(context, root), ...(await Promise.all(stores)).flat()];
}
