import { thisMachine } from '../../certificates/machine.ts';
import type { setupCalls } from '../../protocol/calls/setup.ts';
import type { Handlers, Host } from '../host.ts';

const load = () => import('../../setup/trust-status.ts');

export function setupHandlers({ engine }: Host): Handlers<typeof setupCalls> {
  return {
    'setup.status': async ({ family }) => (await load()).trustStatus(thisMachine(), engine.home, family),
    'setup.trust': async ({ family }) => (await load()).trustForCaller(thisMachine(), engine.home, family),
  };
}
