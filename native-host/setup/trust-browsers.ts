import type { Machine } from '../certificates/machine.ts';
import { ensureRoot } from '../certificates/root.ts';
import { describeStore } from '../certificates/trust/store.ts';
import { trust } from '../certificates/trust/trust.ts';
import { TaplineError, toErrorInfo } from '../protocol/errors.ts';
import type { Say } from './install/install.ts';
import type { Target } from './install/registration.ts';
import { storesOfTargets } from './install/targets.ts';

/** One store that refuses, such as a profile with a password, does not keep the root out of the others. */
export async function trustBrowsers(machine: Machine, home: string, targets: Target[], say: Say): Promise<void> {
  const root = ensureRoot(home);
  let failure: TaplineError | undefined;
  for (const store of storesOfTargets(machine, targets)) {
    try {
      const isNew = await trust(machine, home, root, store);
      say(`${isNew ? 'Trusted the root' : 'The root was already trusted'} in ${describeStore(store)}`);
    } catch (error) {
      const { code, message, fix } = toErrorInfo(error);
      const earlier = failure ? `${failure.message}\n` : '';
      failure = new TaplineError(
        code,
        `${earlier}The root could not be added to ${describeStore(store)}. ${message}`,
        fix,
      );
    }
  }
  if (failure) throw failure;
  if (targets.some((target) => storesOfTargets(machine, [target]).length === 0)) {
    say("Firefox has no profile yet. Start it once, then trust the root on the extension's first-run page.");
  }
}
