// Gets a fresh clone ready for `npm start`, with --all-browsers for `npm test`, and with --third-party for the slow tests.
// It runs before node_modules exists, so it imports no package and no TypeScript.
import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { ensureDependencies } from './dependencies.mjs';

const CHROMIUM_FAMILY = [
  'chromium',
  'chromium-browser',
  'google-chrome',
  'google-chrome-stable',
  'microsoft-edge',
  'microsoft-edge-stable',
  'brave-browser',
  'brave',
];
const FIREFOX = ['firefox-esr', 'firefox'];

const folders = (process.env.PATH ?? '').split(path.delimiter).filter(Boolean);
const has = (...names) => names.some((name) => folders.some((folder) => fs.existsSync(path.join(folder, name))));
const hasProxySchema = () => spawnSync('gsettings', ['list-keys', 'org.gnome.system.proxy']).status === 0;

/** Each Debian package, and whether what it brings is there already. */
const needs = process.argv.includes('--all-browsers')
  ? {
      chromium: has('chromium', 'chromium-browser'),
      'firefox-esr': has(...FIREFOX),
      'libnss3-tools': has('certutil'),
      'libglib2.0-bin': has('gsettings'),
      'gsettings-desktop-schemas': hasProxySchema(),
      xvfb: has('Xvfb'),
      xdotool: has('xdotool'),
      openssl: has('openssl'),
      curl: has('curl'),
      git: has('git'),
      python3: has('python3'),
    }
  : { chromium: has(...CHROMIUM_FAMILY, ...FIREFOX), 'libnss3-tools': has('certutil') };

/** The clients of other runtimes, which only the slow tests use. */
const thirdParty = process.argv.includes('--third-party');
if (thirdParty) {
  const works = (program, ...args) => spawnSync(program, args).status === 0;
  const hasModule = (name) => fs.existsSync(`/usr/lib/python3/dist-packages/${name}`);
  Object.assign(needs, {
    wget: has('wget'),
    'php-cli': has('php'),
    'php-curl': works('php', '--ri', 'curl'),
    'libwww-perl': works('perl', '-MLWP::Protocol::https', '-e1'),
    'python3-requests': hasModule('requests'),
    'python3-httpx': hasModule('httpx'),
    'python3-aiohttp': hasModule('aiohttp'),
    'python3-grpcio': hasModule('grpc'),
  });
}

/** The Windows tests run under Wine. */
const runsWine = thirdParty && process.platform === 'linux' && process.arch === 'x64';
if (runsWine) {
  const debianLoader = '/usr/lib/wine/wine64';
  const lacksPreloader = fs.existsSync(debianLoader) && !fs.existsSync(`${debianLoader}-preloader`);
  Object.assign(needs, {
    wine: has('wine'),
    wine64: has('wine'),
    // Linux puts the heap at a random address. The preloader keeps it off an address that Windows programs need.
    // Without it, about one program in 5,000 fails to start.
    'wine64-preloader': has('wine') && !lacksPreloader,
    // Its linker makes one library that Debian's Wine lacks.
    binutils: has('ld'),
  });
}

function ensureSystemPackages() {
  const missing = Object.keys(needs).filter((name) => !needs[name]);
  if (missing.length === 0) return;
  const install = ['install', '-y', '--no-install-recommends', ...missing];
  if (!has('apt-get')) throw new Error(`Install what Debian calls ${missing.join(', ')}, then try again.`);
  if (process.getuid() !== 0) {
    throw new Error(`Run this, then try again:\n\n  sudo sh -c 'apt-get update && apt-get ${install.join(' ')}'\n`);
  }
  console.error(`Installing ${missing.join(', ')}`);
  const options = { stdio: ['ignore', 2, 2], env: { ...process.env, DEBIAN_FRONTEND: 'noninteractive' } };
  // One unreachable source fails the update, but seldom the install.
  spawnSync('apt-get', ['update'], options);
  if (spawnSync('apt-get', install, options).status !== 0) throw new Error(`apt-get ${install.join(' ')} failed.`);
}

try {
  if (process.platform === 'linux') ensureSystemPackages();
  ensureDependencies();
  if (thirdParty) ensureDependencies('test/third-party');
  if (runsWine) ensureDependencies('test/third-party/windows');
} catch (error) {
  console.error(`Tapline needs more than is installed. ${error.message}`);
  process.exitCode = 1;
}
