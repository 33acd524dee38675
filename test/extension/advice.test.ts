import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { browserAdvice, explain } from '../../extension/ui/explain.ts';
import { TaplineError } from '../../native-host/errors/errors.ts';
import { filesUnder } from '../capture/panel.ts';

test('advice that a release stored points to the options', () => {
  const fix = 'Trust its CA (--upstream-ca), or add an exception for this host in the panel (--insecure HOST).';
  expect(browserAdvice(fix)).toBe('Trust its CA in the options, or add an exception for this host in the panel.');
});

test('no advice about an origin or an upstream proxy leaves a flag for a browser user', () => {
  const source = filesUnder(path.resolve(import.meta.dirname, '../../native-host/proxy/upstream'))
    .map((file) => fs.readFileSync(file, 'utf8'))
    .join('\n');
  const withFlags = source.match(/(?<=['`])[A-Z].*[ (]--[a-z].*(?=['`])/g);
  expect(withFlags.length).toBeGreaterThan(3);
  expect(withFlags.map((fix) => browserAdvice(fix)).filter((advice) => advice.includes('--'))).toEqual([]);
});

test.each([
  [new TaplineError('invalid', 'It failed', 'Try again.'), 'It failed. Try again.'],
  [{ cause: 'reset', message: 'It failed.', fix: 'Try again.' }, 'It failed. Try again.'],
  [new Error('It failed'), 'It failed'],
  ['It failed', 'It failed'],
])('a thrown error and a stored problem are explained alike: %s', (error, text) => {
  expect(explain(error)).toBe(text);
});
