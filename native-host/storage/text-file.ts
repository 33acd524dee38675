import fs from 'node:fs';
import { messageOf, TaplineError } from '../protocol/errors.ts';

/** The encoding that a text file marks by its byte-order mark, or betrays by the zero bytes of UTF-16. */
export function sniffEncoding(start: Uint8Array): 'utf-8' | 'utf-16le' | 'utf-16be' {
  const [first, second] = start;
  if ((first === 0xff && second === 0xfe) || (first && second === 0)) return 'utf-16le';
  if ((first === 0xfe && second === 0xff) || (first === 0 && second)) return 'utf-16be';
  return 'utf-8';
}

const MAX_JSON_FILE_MB = 64;

/** Reads a JSON file that a person may have saved: with a byte-order mark, or in UTF-16. Empty gives undefined. */
export function readJsonFile(file: string): unknown {
  if (fs.statSync(file).size > MAX_JSON_FILE_MB * 2 ** 20) {
    throw new TaplineError('too-large', `${file} is over ${MAX_JSON_FILE_MB} MB.`, 'Check that it is the right file.');
  }
  const bytes = fs.readFileSync(file);
  let text: string;
  try {
    text = new TextDecoder(sniffEncoding(bytes), { fatal: true }).decode(bytes);
  } catch {
    throw new TaplineError('invalid', `${file} is not UTF-8 or UTF-16 text.`, 'Save it as UTF-8.');
  }
  try {
    // trim() also drops a doubled byte-order mark.
    return text.trim() ? JSON.parse(text.trim()) : undefined;
  } catch (error) {
    throw new TaplineError('invalid', `${file} is not valid JSON: ${messageOf(error)}.`, 'Correct the file.');
  }
}
