import { createHash } from 'node:crypto';

/**
 * Bytes that do not compress, and are the same in every run. Truly random ones would now and then spell a word that a
 * test looks for. Give a `seed` to get other bytes of the same size.
 */
export const noiseOf = (size, seed = size) =>
  createHash('shake256', { outputLength: size }).update(String(seed)).digest();
