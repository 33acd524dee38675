import fs from 'node:fs';
import net from 'node:net';
import path from 'node:path';
import { beforeAll, expect, onTestFinished, test, vi } from 'vitest';
import { ensureRoot } from '../../native-host/certificates/root.ts';
import { browserNamed } from '../../native-host/setup/browsers.ts';
import { runChecks } from '../../native-host/setup/doctor/doctor.ts';
import { checkNode } from '../../native-host/setup/doctor/machine-checks.ts';
import { install, trustBrowsers } from '../../native-host/setup/install/install.ts';
import { DAY_MS } from '../../native-host/text/quantities.ts';
import { closedPort } from '../proxy/rig.ts';
import { runCli } from '../rig/cli.ts';
import { serve } from '../rig/origins.ts';
import { certutil, newStore, newUser, put } from './machines.ts';

const { machine, env, home, at } = newUser();
const profile = at('profile');
const manifest = at('.config/chromium/NativeMessagingHosts/dev.tapline.host.json');
const launcher = path.join(home, 'bin/tapline-host');
const diskWith = (megabytes) => vi.spyOn(fs, 'statfsSync').mockReturnValue({ bavail: megabytes, bsize: 1e6 });

beforeAll(async () => {
  const targets = [
    { browser: browserNamed('chromium') },
    { browser: browserNamed('firefox'), profile: newStore(profile) },
  ];
  put(path.join(profile, 'prefs.js'), 'user_pref("network.proxy.allow_hijacking_localhost", true);\n');
  await install(machine, home, targets, () => {});
  await trustBrowsers(machine, home, targets, () => {});
  diskWith(5000);
});

/** Replaces or removes a file until the test ends. */
function spoil(file, text?, mode = 0o700) {
  const kept = `${file}.kept`;
  if (fs.existsSync(file)) fs.renameSync(file, kept);
  if (text !== undefined) put(file, text, mode);
  onTestFinished(() => (fs.existsSync(kept) ? fs.renameSync(kept, file) : fs.rmSync(file)));
}

const settings = (network) => spoil(path.join(home, 'settings.json'), JSON.stringify({ network }));

function confine(command, text) {
  spoil(at('bin', command), text);
  machine.env.PATH = `${at('bin')}:${process.env.PATH}`;
}

test('finds nothing wrong with a whole installation', async () => {
  const proxy = await serve(net.createServer());
  settings({ upstream: `http://127.0.0.1:${proxy.port}` });
  const findings = await runChecks(machine, home);
  expect(findings.filter(({ state, check }) => state !== 'ok' && check !== 'node')).toEqual([]);
  const checks = 'node sandbox manifest manifest launcher host root trust trust localhost upstream disk database';
  expect(findings.map(({ check }) => check).join(' ')).toBe(checks);
  expect(await runCli(['doctor'], { env })).toMatchObject({ status: 0, stdout: expect.stringContaining('0 problems') });
});

const olderHello = '{"type":"hello","protocol":0,"version":"0.0.1"}';

test.each([
  ['manifest', 'problem', /not registered/, / install --browser chromium/, () => spoil(manifest)],
  ['manifest', 'problem', /not valid JSON/, / install/, () => spoil(manifest, '{')],
  [
    'manifest',
    'problem',
    /"allowed_origins"/,
    / install/,
    () => spoil(manifest, fs.readFileSync(manifest, 'utf8').replace('://', '://x')),
  ],
  ['launcher', 'problem', /missing/, / install/, () => spoil(launcher)],
  ['launcher', 'problem', /not executable/, / install/, () => spoil(launcher, '', 0o600)],
  ['host', 'problem', /Cannot find module/, / install/, () => spoil(path.join(home, 'runtime'))],
  ['host', 'problem', /Welcome.*not a message/, / install/, () => spoil(launcher, '#!/bin/sh\necho Welcome')],
  [
    'host',
    'problem',
    /version 0\.0\.1/,
    / install/,
    () => spoil(launcher, `#!/bin/sh\nprintf '\\${olderHello.length.toString(8)}\\0\\0\\0${olderHello}'`),
  ],
  ['root', 'problem', /damaged/, /cert reset/, () => spoil(path.join(home, 'certificates/root-key.pem'), 'x')],
  ['trust', 'problem', /not trusted in the Firefox profile/, /cert trust/, () => spoil(path.join(profile, 'cert9.db'))],
  [
    'localhost',
    'warning',
    /around the proxy/,
    /allow_hijacking_localhost/,
    () => spoil(path.join(profile, 'prefs.js')),
  ],
  [
    'upstream',
    'problem',
    /^The upstream proxy http:\/\/127\S+ cannot be reached/,
    /options/,
    async () => settings({ upstream: `http://me:secret@127.0.0.1:${await closedPort()}` }),
  ],
  ['upstream', 'problem', /gone\.pem/, /Check the path/, () => settings({ upstreamCa: [at('gone.pem')] })],
  ['sandbox', 'problem', /Chromium is a Snap/, /\.deb/, () => confine('chromium', 'exec /snap/bin/chromium "$@"')],
  [
    'sandbox',
    'warning',
    /Firefox is a Flatpak/,
    /Allow it/,
    () => confine('firefox', 'exec flatpak run org.mozilla.firefox'),
  ],
  ['disk', 'problem', /Only 50 MB/, /Free some space/, () => diskWith(50) && onTestFinished(() => void diskWith(5000))],
  [
    'root',
    'warning',
    /expires on/,
    /cert reset/,
    () => vi.setSystemTime(Date.now() + 3640 * DAY_MS) && onTestFinished(() => void vi.useRealTimers()),
  ],
])('names a broken %s as a %s: %s', async (check, state, message, fix, breakIt) => {
  await breakIt();
  const expected = { check, state, message: expect.stringMatching(message), fix: expect.stringMatching(fix) };
  expect(await runChecks(machine, home)).toContainEqual(expected);
});

test('says what an old Node costs', () => {
  expect(['18.20.0', '20.18.3', '20.19.0', '24.0.0'].map((version) => checkNode(version)[0].state)).toEqual([
    'problem',
    'problem',
    'warning',
    'ok',
  ]);
  expect(checkNode('20.19.0')[0]).toMatchObject({
    message: expect.stringContaining('zstd'),
    fix: expect.stringContaining('Node 24'),
  });
});

test('the command prints the fix and fails', async () => {
  certutil(at('.pki/nssdb'), '-D', '-n', ensureRoot(home).name);
  const { status, stdout } = await runCli(['doctor'], { env });
  expect(status).toBe(1);
  expect(stdout).toMatch(/PROBLEM +trust +The root is not trusted in the store of Chromium.*\n +Run: .* cert trust\n/);
});
