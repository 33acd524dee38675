import { expect, test } from 'vitest';
import { ownerError } from '../../extension/routing/router.ts';

// A real policy would have to be written outside the test's HOME, so this takes the browsers' words for each owner.
test.each([
  ['not_controllable', 'proxy-policy'],
  ['controlled_by_other_extensions', 'proxy-taken'],
  ['controllable_by_this_extension', undefined],
  ['controlled_by_this_extension', undefined],
])('a proxy setting that is %s gives the problem %s', (level, code) => {
  expect(ownerError(level)?.code).toBe(code);
});
