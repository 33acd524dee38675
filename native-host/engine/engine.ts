import { createRecorder } from '../capture/recorder.ts';
import { createAuthority } from '../certificates/authority.ts';
import { createBreakpoints } from '../features/breakpoints/breakpoints.ts';
import { createCache } from '../features/cache/cache.ts';
import { createCaptureFilters } from '../features/capture-filters/capture-filters.ts';
import type { Feature } from '../features/feature.ts';
import { createRules } from '../features/rules/rules.ts';
import type { Settings, SettingsPatch } from '../protocol/settings.ts';
import type { Hooks, LogEvent } from '../proxy/hooks.ts';
import { createProxy } from '../proxy/proxy.ts';
import { patchSettings, readSettings, writeSettings } from '../storage/settings-file.ts';

export interface EngineOptions {
  home: string;
  /** Laid over the saved settings for this run, and never saved. */
  overrides?: SettingsPatch;
  /** Without it, the rules saved under `home`. */
  rulesFile?: string;
  /** Run before every feature, such as tab attribution. */
  firstHooks?: Hooks[];
  /** Run after the features that change traffic, such as a user's script. */
  hooks?: Hooks[];
  log(event: LogEvent): void;
}

export type Engine = Awaited<ReturnType<typeof startEngine>>;

/** The proxy with every built-in feature. It does not listen until `proxy.listen` is called. */
export async function startEngine(options: EngineOptions) {
  const { home, overrides = {}, log } = options;
  let settings = patchSettings(readSettings(home), overrides);
  const context = { home, settings, log };
  const started: Feature[] = [];
  const closeFeatures = () => Promise.all(started.map((feature) => feature.close?.()));
  async function start<T extends Feature>(starting: Promise<T>): Promise<T> {
    const feature = await starting;
    started.push(feature);
    return feature;
  }

  try {
    // Hooks run in this order. The cache saves a response in `responseHeadersAvailable`, before rules and
    // breakpoints change it in `beforeResponse`. The recorder is last, so it sees what was really sent on.
    const features = {
      captureFilters: await start(createCaptureFilters(context)),
      rules: await start(createRules(context, options.rulesFile)),
      breakpoints: await start(createBreakpoints(context)),
      cache: await start(createCache(context)),
      recorder: await start(createRecorder(context)),
    };
    const hooks = started.map((feature) => feature.hooks);
    hooks.splice(-1, 0, ...(options.hooks ?? []));
    const authority = createAuthority(home);
    const proxy = createProxy({ hooks: [...(options.firstHooks ?? []), ...hooks, { log }], certificates: authority });
    proxy.configure(settings.network);

    async function apply(next: Settings): Promise<void> {
      proxy.configure(next.network);
      for (const feature of started) await feature.apply?.(next);
    }

    async function change(patch: SettingsPatch): Promise<Settings> {
      // Read again, because another browser's host may have saved since.
      const saved = patchSettings(readSettings(home), patch);
      const next = patchSettings(saved, overrides);
      try {
        await apply(next);
        await writeSettings(home, saved);
      } catch (error) {
        await apply(settings);
        throw error;
      }
      settings = next;
      return next;
    }

    let lastChange: Promise<unknown> = Promise.resolve();
    return {
      home,
      proxy,
      authority,
      ...features,
      get settings(): Settings {
        return settings;
      },
      /** Applies and saves. If any part is refused, the old settings stay in force. */
      updateSettings(patch: SettingsPatch): Promise<Settings> {
        const result = lastChange.then(() => change(patch));
        lastChange = result.catch(() => {});
        return result;
      },
      async close(): Promise<void> {
        await proxy.close();
        await closeFeatures();
      },
    };
  } catch (error) {
    await closeFeatures();
    throw error;
  }
}
