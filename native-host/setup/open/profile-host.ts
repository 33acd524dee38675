import fs from 'node:fs';
import path from 'node:path';
import { readIfThere } from '../../certificates/trust/firefox-profiles.ts';
import type { Browser } from '../browsers.ts';
import { OWN_PROFILE_VARIABLE } from '../calling-profile.ts';
import { install, type Say } from '../install/install.ts';
import { writeLauncher } from '../install/launcher.ts';
import { readsProfileManifests, register, registrationOf } from '../install/registration.ts';
import { cliIn, PACKAGE_ROOT } from '../package-files.ts';
import type { LaunchPlan } from './browser-process.ts';

/** The variables that tell a host that it serves Tapline's own profile. The saved settings are not touched. */
function hostVariables({ machine, home, folder }: LaunchPlan, demoRoot?: string): Record<string, string> {
  const variables = { TAPLINE_HOME: home, [OWN_PROFILE_VARIABLE]: folder };
  if (!demoRoot) return variables;
  const roots = path.join(folder, 'tapline-roots.pem');
  fs.writeFileSync(roots, `${demoRoot}${readIfThere(machine.env.NODE_EXTRA_CA_CERTS ?? '')}`, { mode: 0o600 });
  return { ...variables, NODE_EXTRA_CA_CERTS: roots };
}

/** Registers the host for Tapline's own profile, and gives the environment in which to start the browser. */
export async function registerForProfile(
  plan: LaunchPlan,
  { browser, moved, demoRoot }: { browser: Browser; moved: Record<string, string>; demoRoot?: string },
  say: Say,
): Promise<NodeJS.ProcessEnv> {
  const { machine, home, folder } = plan;
  const variables = hostVariables(plan, demoRoot);
  if (!moved.HOME && !readsProfileManifests(machine, browser)) {
    // There is no registration for one profile here. A host inherits its browser's environment.
    await install(machine, home, [{ browser }], say);
    return { ...machine.env, ...variables };
  }
  // The host gets back the user's real folders, which `moved` hides from the browser.
  const restored = Object.fromEntries(Object.keys(moved).map((name) => [name, machine.env[name]]));
  const launcher = path.join(folder, 'tapline-host');
  const launch = {
    node: process.execPath,
    cli: cliIn(PACKAGE_ROOT),
    args: ['host'],
    env: { ...restored, ...variables },
  };
  await writeLauncher(machine.platform, launcher, launch);
  const seenByBrowser = { ...machine, userHome: moved.HOME ?? machine.userHome };
  await register(machine, registrationOf(seenByBrowser, home, { browser, profile: folder }), launcher);
  return { ...machine.env, ...moved };
}
