import { X509Certificate } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import * as z from 'zod';
import { ledger } from '../ledger.ts';
import type { Machine } from '../machine.ts';
import { commonNameOf, type Root, rootPath } from '../root.ts';
import { storesToSearch } from './find-stores.ts';
import { nssDriver, sha1Of } from './nss.ts';
import { type RootId, type StoreDriver, type TrustStore, trustStore, uniqueStores } from './store.ts';
import { keychainDriver, windowsDriver } from './system.ts';

const trustLedger = (home: string) =>
  ledger(path.join(home, 'trusted.json'), z.object({ store: trustStore, name: z.string(), sha1: z.string() }));

const idOf = (certificate: X509Certificate): RootId => ({ name: commonNameOf(certificate), sha1: sha1Of(certificate) });

function driverOf(machine: Machine, store: TrustStore): StoreDriver {
  if (store.kind === 'nss') return nssDriver(machine, store.folder);
  return store.kind === 'keychain' ? keychainDriver(machine) : windowsDriver(machine);
}

/** The stores that Tapline has added a root to, such as profiles in unusual places. */
export const recordedStores = (home: string): TrustStore[] =>
  uniqueStores(
    trustLedger(home)
      .read()
      .map(({ store }) => store),
  );

export function isTrusted(machine: Machine, root: Root, store: TrustStore): Promise<boolean> {
  return driverOf(machine, store).trusts(idOf(root.certificate));
}

/** False if the store trusted the root already. */
export async function trust(machine: Machine, home: string, root: Root, store: TrustStore): Promise<boolean> {
  const id = idOf(root.certificate);
  const driver = driverOf(machine, store);
  const isNew = !(await driver.trusts(id));
  // Recorded first, so that no crash can leave a root in a store that `untrust` does not know of.
  await trustLedger(home).add({ store, ...id });
  if (isNew) await driver.add(id, root.path);
  return isNew;
}

/** Works for an expired root, or one whose key is lost. */
function idOnDisk(home: string): RootId[] {
  try {
    return [idOf(new X509Certificate(fs.readFileSync(rootPath(home))))];
  } catch {
    return [];
  }
}

/** Removes this home's roots, past and present, from `stores` or from everywhere. Gives the stores that had one. */
export async function untrust(machine: Machine, home: string, stores?: TrustStore[]): Promise<TrustStore[]> {
  const records = trustLedger(home);
  const entries = records.read();
  const ids = new Map([...entries, ...idOnDisk(home)].map(({ name, sha1 }) => [sha1, { name, sha1 }]));
  const changed: TrustStore[] = [];
  for (const store of uniqueStores(stores ?? [...storesToSearch(machine), ...recordedStores(home)])) {
    for (const id of ids.values()) {
      if (await driverOf(machine, store).remove(id)) changed.push(store);
      await records.remove({ store, ...id });
    }
  }
  return uniqueStores(changed);
}
