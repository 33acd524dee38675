import fs from 'node:fs';
import { codeOf, TaplineError } from '../../../protocol/errors.ts';

/** Up to here a read costs less than the trip to the thread pool. */
const scratch = Buffer.allocUnsafeSlow(256 * 1024);
const { O_RDONLY, O_NOFOLLOW, O_NONBLOCK } = fs.constants;

export const isMissing = (error: unknown): boolean => codeOf(error) === 'ENOENT' || codeOf(error) === 'ENOTDIR';

export const notAFile = (file: string) =>
  new TaplineError('invalid', `${file} is missing, or is a link.`, 'Remove the entry and record it again.');

/**
 * A file in three system calls, which is most of what a hit costs. Undefined if there is none. It follows no link:
 * a folder from someone else's repository must not serve this user's files.
 */
export function readSmallFile(file: string): Buffer | 'large' | undefined {
  // Windows has no such flag.
  if (!O_NOFOLLOW && fs.lstatSync(file, { throwIfNoEntry: false })?.isSymbolicLink()) throw notAFile(file);
  let descriptor: number;
  try {
    descriptor = fs.openSync(file, O_RDONLY | O_NOFOLLOW | O_NONBLOCK);
  } catch (error) {
    if (isMissing(error)) return undefined;
    throw codeOf(error) === 'ELOOP' ? notAFile(file) : error;
  }
  try {
    const size = fs.readSync(descriptor, scratch, 0, scratch.length, 0);
    return size === scratch.length ? 'large' : Buffer.from(scratch.subarray(0, size));
  } finally {
    fs.closeSync(descriptor);
  }
}
