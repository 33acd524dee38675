import { X509Certificate } from 'node:crypto';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { privateFolder } from '../../storage/home.ts';
import { type Machine, mustRun } from '../machine.ts';
import type { RootId, StoreDriver } from './store.ts';

const BY_HAND = "If the store has a primary password, do this in the browser's own certificate settings instead.";

export const sha1Of = (certificate: X509Certificate): string => certificate.fingerprint.replaceAll(':', '');
export const hasNssDatabase = (folder: string): boolean => fs.existsSync(path.join(folder, 'cert9.db'));

/** The database of a Firefox profile, or the one that Chromium-based browsers share on Linux. */
export function nssDriver(machine: Machine, folder: string): StoreDriver {
  // An empty password file makes certutil fail, where it would wait at a prompt.
  const certutil = (...args: string[]) =>
    mustRun(machine, 'certutil', ['-d', `sql:${folder}`, '-f', os.devNull, ...args], BY_HAND);

  /** Goes by content: a root that was imported by hand has any nickname, and a nickname proves nothing. */
  async function find(root: RootId): Promise<{ nickname: string; trusted: boolean } | undefined> {
    if (!hasNssDatabase(folder)) return undefined;
    for (const [, nickname = '', flags = ''] of (await certutil('-L')).matchAll(/^(\S.*?) +(\w*),\w*,\w* *$/gm)) {
      const trusted = flags.includes('C');
      if (!trusted && !nickname.includes(root.name)) continue;
      const pem = await certutil('-L', '-a', '-n', nickname).catch(() => '');
      if (pem && sha1Of(new X509Certificate(pem)) === root.sha1) return { nickname, trusted };
    }
    return undefined;
  }

  return {
    trusts: async (root) => (await find(root))?.trusted ?? false,
    async add(root, pemFile) {
      if (!hasNssDatabase(folder)) {
        privateFolder(folder);
        await certutil('-N', '--empty-password');
      }
      // "C,," trusts it for servers, and not for mail or code.
      await certutil('-A', '-n', root.name, '-t', 'C,,', '-i', pemFile);
    },
    async remove(root) {
      const entry = await find(root);
      if (entry) await certutil('-D', '-n', entry.nickname);
      return entry !== undefined;
    },
  };
}
