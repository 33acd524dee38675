import { X509Certificate } from 'node:crypto';
import fs from 'node:fs';
import { expect, test } from 'vitest';
import * as library from '../../native-host/certificates/public.ts';
import { ensureRoot, rootPath } from '../../native-host/certificates/root.ts';
import { storesOf } from '../../native-host/certificates/trust/stores.ts';
import { isTrusted, trust, untrust } from '../../native-host/certificates/trust/trust.ts';
import { runCli } from '../rig/cli.ts';
import { pki } from '../rig/pki.ts';
import { certutil, newStore, newUser, otherPlatform, put, rootsIn } from '../setup/machines.ts';

test('trust, reset and untrust reach every store, and touch no other root', async () => {
  const { env, home, at } = newUser();
  const cert = (...args) => runCli(['cert', ...args], { env });
  const [chromium, firefox, unusual, never] = [
    '.local/share/pki/nssdb',
    '.config/mozilla/firefox/a.default',
    'elsewhere',
    'other',
  ].map((name) => newStore(at(name)));
  const anotherHome = ensureRoot(newUser().home);
  certutil(chromium, '-A', '-n', anotherHome.name, '-t', 'C,,', '-i', anotherHome.path);
  certutil(chromium, '-A', '-n', 'Company', '-t', 'C,,', '-i', pki().caFile);
  const others = ['Company', anotherHome.name];
  const contents = () => [chromium, firefox, unusual, never].map((store) => rootsIn(store).sort());
  const having = (name) => [[...others, name].sort(), [name], [name], []];

  expect((await cert('trust', '--profile', unusual)).status).toBe(0);
  expect((await cert('trust')).stdout).toContain('Trusted the root in');
  expect((await cert('trust')).stdout).toContain('already trusted');
  const first = ensureRoot(home).name;
  expect(contents()).toEqual(having(first));
  // Either would hide the user's real store or profiles.
  expect([fs.existsSync(at('.pki')), fs.existsSync(at('.mozilla/firefox'))]).toEqual([false, false]);
  expect((await cert('status')).stdout.match(/^Trusted in/gm)).toHaveLength(3);

  put(rootPath(home), 'damaged');
  expect(await cert('status')).toMatchObject({ status: 1, stderr: expect.stringMatching(/damaged[\s\S]*cert reset/) });
  expect((await cert('reset')).status).toBe(0);
  expect(ensureRoot(home).name).not.toBe(first);
  expect(contents()).toEqual(having(ensureRoot(home).name));

  await cert('untrust');
  expect(contents()).toEqual([others, [], [], []]);
});

test('a root that was imported by hand under another name is found', async () => {
  const { machine, home, at } = newUser();
  const root = ensureRoot(home);
  const folder = newStore(at('.pki/nssdb'));
  certutil(folder, '-A', '-n', 'my proxy', '-t', 'C,,', '-i', root.path);
  expect(await isTrusted(machine, root, storesOf(machine, 'chromium')[0])).toBe(true);
  await untrust(machine, home);
  expect(rootsIn(folder)).toEqual([]);
});

test('a profile with a password is named, and the others are still trusted', async () => {
  const { env, at } = newUser();
  const locked = at('.mozilla/firefox/a.locked');
  put(at('.mozilla/firefox/profiles.ini'), `[Profile0]\r\nIsRelative=0\r\nPath=${newStore(at('open'))}\r\n`);
  fs.mkdirSync(locked);
  certutil(locked, '-N', '-f', put(at('password'), 'secret\n'));
  const { status, stderr } = await runCli(['cert', 'trust', '--browser', 'firefox'], { env });
  expect([status, rootsIn(at('open')).length]).toEqual([1, 1]);
  expect(stderr).toMatch(/a\.locked[\s\S]*primary password/);
});

test('a store that has broken does not keep a reset from the others, nor does a missing certutil stop an uninstall', async () => {
  const { env, home, at } = newUser();
  const [broken, sound] = ['a', 'b'].map((name) => newStore(at('.mozilla/firefox', name)));
  ensureRoot(home);
  expect((await runCli(['uninstall'], { env: { ...env, PATH: '' } })).status).toBe(0);
  await runCli(['cert', 'trust', '--browser', 'firefox'], { env });
  put(`${broken}/cert9.db`, 'not a database');
  expect(await runCli(['cert', 'reset'], { env })).toMatchObject({
    status: 1,
    stderr: expect.stringContaining(broken),
  });
  expect(rootsIn(sound)).toEqual([ensureRoot(home).name]);
});

test('export gives the certificate and never the key', async () => {
  const { env, home, at } = newUser();
  const { stdout } = await runCli(['cert', 'export'], { env });
  expect(stdout).toBe(fs.readFileSync(rootPath(home), 'utf8'));
  expect(stdout.match(/-----BEGIN .*/g)).toEqual(['-----BEGIN CERTIFICATE-----']);
  await runCli(['cert', 'export', '-o', at('root.cer')], { env });
  expect(fs.readFileSync(at('root.cer'))).toEqual(new X509Certificate(stdout).raw);
  expect((await runCli(['cert', 'reset', '--domain', '*'], { env })).status).toBe(2);
});

test('the library makes, trusts and removes a root', async () => {
  const { home, at } = newUser();
  const options = { home, profile: at('profile') };
  expect(await library.rootCertificateExists(options)).toBe(false);
  const root = await library.createRootCertificate({ home, domains: ['shop.example'] });
  expect(await library.createRootCertificate(options)).toEqual(root);
  await expect(library.createRootCertificate({ home, domains: [] })).rejects.toMatchObject({ code: 'root-exists' });
  expect(await library.isRootCertificateTrusted(options)).toBe(false);
  await library.trustRootCertificate(options);
  expect([await library.isRootCertificateTrusted(options), rootsIn(options.profile)]).toEqual([true, [root.name]]);
  await library.removeRootCertificate(options);
  expect([await library.rootCertificateExists(options), rootsIn(options.profile)]).toEqual([false, []]);
});

test('the library untrusts a root in one profile or in all, and keeps its files and other roots', async () => {
  const { home, at } = newUser();
  const [first, second] = [newStore(at('first')), newStore(at('second'))];
  certutil(first, '-A', '-n', 'Company', '-t', 'C,,', '-i', pki().caFile);
  const root = await library.createRootCertificate({ home });
  for (const profile of [first, second]) await library.trustRootCertificate({ home, profile });

  expect(await library.untrustRootCertificate({ home, profile: first })).toEqual([`the Firefox profile ${first}`]);
  expect([rootsIn(first), rootsIn(second)]).toEqual([['Company'], [root.name]]);
  expect(await library.untrustRootCertificate({ home })).toEqual([`the Firefox profile ${second}`]);
  expect([rootsIn(first), rootsIn(second)]).toEqual([['Company'], []]);
  expect(await library.untrustRootCertificate({ home })).toEqual([]);
  expect(await library.createRootCertificate({ home })).toEqual(root);
});

test.each(['darwin', 'win32'])('the commands for %s', async (platform) => {
  let present = false;
  const { machine, home, at, commands } = otherPlatform(platform, (command) => {
    if (/add/.test(command[1] + command[2])) present = true;
    return present && `SHA-1 hash: ${sha1}\nCert 0: ${root.name}`;
  });
  const root = ensureRoot(home);
  const sha1 = root.certificate.fingerprint.replaceAll(':', '');
  const [store] = storesOf(machine, 'firefox');
  expect([await trust(machine, home, root, store), await trust(machine, home, root, store)]).toEqual([true, false]);
  expect(await untrust(machine, home)).toEqual([store]);

  const [keychain, tool] = [at('Library/Keychains/login.keychain-db'), 'C:\\Windows\\System32\\certutil.exe'];
  const expected = {
    darwin: [
      ['security', 'add-trusted-cert', '-r', 'trustRoot', '-p', 'ssl', '-k', keychain, root.path],
      ['security', 'delete-certificate', '-t', '-Z', sha1, keychain],
    ],
    win32: [
      [tool, '-user', '-addstore', 'Root', root.path],
      [tool, '-user', '-delstore', 'Root', sha1],
    ],
  };
  expect(commands.filter((command) => /add|del/.test(command[1] + command[2]))).toEqual(expected[platform]);
});
