import { createHmac, scrypt } from 'node:crypto';

/** A credential. A `guessable` one, by default a short one, is hashed slowly so that a shared cache does not give it up. */
export interface Secret {
  value: string;
  guessable?: boolean;
}

export const STAND_IN_PREFIX = 'tapline-secret-';
export const STAND_IN = /tapline-secret-[0-9a-f]{20}/g;
const HASH_BYTES = 10;
const GUESSABLE_LENGTH = 16;
const MAX_REMEMBERED = 2000;

const slowHashes = new Map<string, Promise<Buffer>>();

function slowHash(value: string, salt: string): Promise<Buffer> {
  const name = `${salt} ${value}`;
  let hash = slowHashes.get(name);
  if (!hash) {
    hash = new Promise((resolve, reject) => {
      scrypt(value, salt, HASH_BYTES, { N: 8192 }, (error, bytes) => (error ? reject(error) : resolve(bytes)));
    });
    if (slowHashes.size >= MAX_REMEMBERED) slowHashes.clear();
    slowHashes.set(name, hash);
  }
  return hash;
}

/**
 * What is written in place of a secret. The salt is the host rather than a random one, so that two people who
 * record the same request get the same file. Stored caches depend on this: it must never change.
 */
export async function standInFor({ value, guessable }: Secret, host: string): Promise<string> {
  const salt = `tapline-cache ${host}`;
  const isWeak = guessable ?? value.length < GUESSABLE_LENGTH;
  const hash = isWeak ? await slowHash(value, salt) : createHmac('sha256', salt).update(value).digest();
  return STAND_IN_PREFIX + hash.toString('hex', 0, HASH_BYTES);
}
