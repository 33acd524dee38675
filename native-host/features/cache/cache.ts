import type { CacheStatus } from '../../protocol/calls/cache.ts';
import { type ErrorInfo, toErrorInfo } from '../../protocol/errors.ts';
import type { Settings } from '../../protocol/settings.ts';
import { createChangeNotifier } from '../change-notifier.ts';
import type { FeatureContext } from '../feature.ts';
import { createSetup, type Setup } from './setup.ts';
import { isSame } from './store/entry.ts';
import { cachePath } from './store/open.ts';
import { trafficHooks } from './traffic.ts';

/** A full disk would otherwise give a warning for every request. */
const WARNING_PAUSE_MS = 5000;

/** Record and replay. It starts even if its saved settings are bad, or nobody could reach the panel to mend them. */
export async function createCache({ home, settings: initial, log }: FeatureContext) {
  let settings = initial.cache;
  let opening: Promise<Setup> | undefined;
  let opened: Setup | undefined;
  let problem: ErrorInfo | undefined;
  let counts = { hits: 0, misses: 0, saved: 0 };
  const notifier = createChangeNotifier();
  const warnedAt = new Map<string, number>();

  function warn(warning: ErrorInfo): void {
    if (Date.now() - (warnedAt.get(warning.code) ?? 0) < WARNING_PAUSE_MS) return;
    warnedAt.set(warning.code, Date.now());
    log({ level: 'warning', ...warning });
  }

  /** Opens the folder or file on first need. Rejects if it, or the filter, is bad. */
  function ready(): Promise<Setup> {
    if (opening) return opening;
    const attempt = createSetup(home, settings, warn);
    opening = attempt;
    attempt.then(
      (setup) => {
        if (opening === attempt) opened = setup;
      },
      (error) => {
        if (opening === attempt) problem = toErrorInfo(error);
        notifier.changed();
      },
    );
    return attempt;
  }

  async function apply({ cache: next }: Settings): Promise<void> {
    if (isSame(next, settings)) return;
    const isNewRun = next.path !== settings.path || next.mode !== settings.mode || next.enabled !== settings.enabled;
    const keepsSource = !isNewRun && (opened?.writable || isSame(next.keyHeaders, settings.keyHeaders));
    // Switching off always works, whatever has become of the folder.
    const isChecked = next.enabled || next.path !== settings.path || next.filter !== settings.filter;
    await opened?.writable?.saver.flush();
    opened = isChecked ? await createSetup(home, next, warn, keepsSource ? opened : undefined) : undefined;
    opening = opened && Promise.resolve(opened);
    settings = next;
    problem = undefined;
    if (isNewRun) counts = { hits: 0, misses: 0, saved: 0 };
    notifier.changed();
  }

  const hooks = trafficHooks({
    home,
    warn,
    mode: () => (settings.enabled ? settings.mode : undefined),
    setup: () =>
      ready().catch((error) => {
        warn({ ...toErrorInfo(error), code: 'cache-unusable' });
        throw error;
      }),
    scope: () => opened?.scope,
    count(what) {
      counts[what]++;
      notifier.changed();
    },
  });

  if (settings.enabled) void ready();
  return {
    hooks,
    apply,
    /** Resolves once the cache, if it is on, can answer. Throws if its folder, file or filter is bad. */
    async ready(): Promise<void> {
      if (settings.enabled) await ready();
    },
    /** For listing and editing, also while the cache is off. */
    async open(): Promise<Setup> {
      if (problem) [opening, problem] = [undefined, undefined];
      const setup = await ready();
      await setup.writable?.saver.flush();
      return setup;
    },
    /** Starts every series of repeats again, and looks at the entries afresh. */
    rewind(): void {
      opened?.player.rewind();
      opened?.writable?.saver.startOver();
      notifier.changed();
    },
    status: (): CacheStatus => ({
      path: cachePath(home, settings.path),
      readOnly: opened !== undefined && !opened.writable,
      ...counts,
      problem,
    }),
    onChange: notifier.listen,
    async close(): Promise<void> {
      await opened?.writable?.saver.flush();
    },
  };
}
