import type { settingsCalls } from '../../protocol/calls/settings.ts';
import { thisMachine } from '../../system/machine.ts';
import type { Handlers, Host } from '../host.ts';
import type { Probes } from '../probes.ts';

const load = () => import('../../setup/calling-browser.ts');

export function settingsHandlers({ engine, emit, closed }: Host, probes: Probes): Handlers<typeof settingsCalls> {
  const filters = engine.captureFilters;
  filters.onChange(() => emit('captureFilters.leftOut', filters.leftOut()), closed);
  let demo: Promise<{ url: string }> | undefined;

  async function startDemo() {
    const { startDemoSite } = await import('../../setup/demo/server.ts');
    const { url, rootPem, close } = await startDemoSite();
    closed.addEventListener('abort', close);
    engine.proxy.trustRoots('demo', [rootPem]);
    return { url };
  }

  return {
    'settings.get': () => engine.settings,
    'settings.update': ({ patch }) => engine.updateSettings(patch),
    'captureFilters.leftOut': filters.leftOut,
    'captureFilters.processes': filters.processes,
    'setup.status': async ({ family }) => (await load()).trustStatus(thisMachine(), engine.home, family),
    'setup.trust': ({ family }) =>
      probes.whileChangingTrust(async () => (await load()).trustForCaller(thisMachine(), engine.home, family)),
    'setup.demo': () => (demo ??= startDemo()),
  };
}
