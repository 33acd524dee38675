import fs from 'node:fs';
import path from 'node:path';
import { firefoxProfiles } from '../../certificates/trust/firefox-profiles.ts';
import { confinementOf } from '../browsers.ts';
import { capturesLocalhost, LOCALHOST_FIX } from '../firefox-prefs.ts';
import { type Finding, ok, type Patient, problem, warning } from './finding.ts';

export function checkNode(version: string = process.versions.node): Finding[] {
  const [major = 0, minor = 0] = version.split('.').map(Number);
  const fix = 'Install Node 24 or later, then run `tapline install` with it.';
  if (major < 20 || (major === 20 && minor < 19)) return [problem('node', `Node ${version} is older than 20.19.`, fix)];
  if (major >= 24) return [ok('node', `Node ${version}`)];
  const costs = [
    'an HTTP/2 connection may drop after about 1,000 cancelled requests',
    'zstd bodies decode more slowly',
    "on macOS and Windows the system's own roots may not be trusted for servers",
  ];
  return [warning('node', `Node ${version} works, at a cost: ${costs.join('; ')}.`, fix)];
}

export function checkDisk({ home }: Patient): Finding[] {
  let folder = home;
  while (!fs.existsSync(folder)) folder = path.dirname(folder);
  fs.accessSync(folder, fs.constants.W_OK);
  const { bavail, bsize } = fs.statfsSync(folder);
  const megabytes = Math.floor((bavail * bsize) / 1e6);
  if (megabytes >= 1000) return [ok('disk', `${(megabytes / 1000).toFixed(1)} GB free in ${home}`)];
  const fix = 'Free some space, delete old captures in the panel, or set TAPLINE_HOME to a larger disk.';
  return [(megabytes < 100 ? problem : warning)('disk', `Only ${megabytes} MB free in ${home}`, fix)];
}

export function checkConfinement({ machine, targets }: Patient): Finding[] {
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

export function checkFirefoxLocalhost({ machine, targets }: Patient): Finding[] {
  const profiles = targets
    .filter(({ browser }) => browser.family === 'firefox')
    .flatMap(({ profile }) => (profile ? [profile] : firefoxProfiles(machine)));
  return [...new Set(profiles)].map((profile) =>
    capturesLocalhost(profile)
      ? ok('localhost', `Firefox sends localhost through the proxy in ${profile}`)
      : warning('localhost', `Firefox sends localhost around the proxy in ${profile}`, LOCALHOST_FIX),
  );
}
