// In toMatchObject, a pattern counts as an object without properties, so it would match any text.
import { expect } from 'vitest';

expect.addEqualityTesters([
  (actual, expected) => {
    if (!(expected instanceof RegExp) || actual instanceof RegExp) return undefined;
    throw new Error(`The pattern ${expected} checks nothing here. Wrap it in expect.stringMatching.`);
  },
]);
