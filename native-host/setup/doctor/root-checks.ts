import fs from 'node:fs';
import path from 'node:path';
import { DAY_MS, hasRoot, type Root, readRoot, rootFolder } from '../../certificates/root.ts';
import { describeStore, type TrustStore } from '../../certificates/trust/store.ts';
import { isTrusted } from '../../certificates/trust/trust.ts';
import { shellWord } from '../install/launcher.ts';
import { storesOfTargets } from '../install/targets.ts';
import { ownCommand } from '../own-command.ts';
import { attempt, type Finding, ok, type Patient, problem, warning } from './finding.ts';

function checkRootItself({ machine, home }: Patient, { name, certificate, domains }: Root): Finding {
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
    return warning(
      'root',
      `The root expires on ${certificate.validTo}.`,
      `Run: ${ownCommand(machine, home, 'cert', 'reset')}`,
    );
  }
  return ok('root', domains.length ? `${name}, only for ${domains.join(', ')}` : name);
}

export async function checkRoot(patient: Patient): Promise<Finding[]> {
  const { machine, home, targets, command } = patient;
  if (!hasRoot(home)) return [problem('root', 'There is no root certificate yet.', command(['cert', 'trust']))];
  const root = readRoot(home);
  const checkStore = async (store: TrustStore) => [
    (await isTrusted(machine, root, store))
      ? ok('trust', `The root is in ${describeStore(store)}`)
      : problem('trust', `The root is not trusted in ${describeStore(store)}`, command(['cert', 'trust'])),
  ];
  const stores = storesOfTargets(machine, targets).map((store) => attempt('trust', () => checkStore(store)));
  return [checkRootItself(patient, root), ...(await Promise.all(stores)).flat()];
}
