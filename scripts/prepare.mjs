// npm runs this before it packs, and when it installs from a git URL. Both need a build; `npm ci` in a checkout does not.
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { ensureDependencies, readJson, root } from './dependencies.mjs';

const { env } = process;

function isInstallOfDependencies() {
  const isHere = fs.realpathSync(env.npm_config_local_prefix ?? root) === root;
  // For a git URL, npm first runs an `npm install` in its clone, then this script once more.
  const installsThisFolder = env.npm_config_global === 'true' && !env._PACOTE_NO_PREPARE_;
  return isHere && !installsThisFolder && ['ci', 'install'].includes(env.npm_command);
}

/**
 * With -g, that first `npm install` is global too. It replaces the package's folder, dependencies and all, with a link
 * to the clone, which npm is about to delete. This puts a real folder and the dependencies back.
 */
function mendGlobalInstall() {
  if (!env.npm_config_global_prefix || !path.basename(root).startsWith('git-clone')) return;
  const modules = process.platform === 'win32' ? 'node_modules' : 'lib/node_modules';
  const target = path.join(env.npm_config_global_prefix, modules, readJson('package.json').name);
  if (!fs.existsSync(target) || fs.realpathSync(target) !== root) return;
  fs.unlinkSync(target);
  fs.mkdirSync(target);
  for (const [folder, { dev }] of Object.entries(readJson('package-lock.json').packages)) {
    const source = path.join(root, folder);
    if (folder && !dev && fs.existsSync(source)) fs.cpSync(source, path.join(target, folder), { recursive: true });
  }
}

if (!isInstallOfDependencies()) {
  // With -g, npm has not installed the devDependencies that the build needs.
  ensureDependencies();
  const ownNode = path.join(root, 'node_modules/node/bin', path.basename(process.execPath));
  const node = fs.existsSync(ownNode) ? ownNode : process.execPath;
  execFileSync(node, ['scripts/build.mjs', '--if-stale'], { cwd: root, stdio: ['ignore', 2, 2] });
  mendGlobalInstall();
}
