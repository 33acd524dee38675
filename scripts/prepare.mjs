// npm runs this before it packs, and when it installs from a git URL. Both need a build; `npm ci` in a checkout does not.
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { ensureDependencies, root } from './dependencies.mjs';

const { npm_command: command, npm_config_local_prefix: project = root, npm_config_global: isGlobal } = process.env;
const isInstallOfDependencies =
  ['ci', 'install'].includes(command) && isGlobal !== 'true' && fs.realpathSync(project) === root;

if (!isInstallOfDependencies) {
  // With -g, npm has not installed the devDependencies that the build needs.
  ensureDependencies();
  const ownNode = path.join(root, 'node_modules/node/bin', path.basename(process.execPath));
  const node = fs.existsSync(ownNode) ? ownNode : process.execPath;
  execFileSync(node, ['scripts/build.mjs', '--if-stale'], { cwd: root, stdio: ['ignore', 2, 2] });
}
