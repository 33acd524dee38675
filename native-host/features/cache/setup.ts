import { compileLiveFilter } from '../../capture/live-filter.ts';
import { type ErrorInfo, toErrorInfo } from '../../protocol/errors.ts';
import type { Filter } from '../../protocol/filter/filter.ts';
import type { CacheSettings } from '../../protocol/settings/cache.ts';
import { createKeyer, type Keyer } from './key/key.ts';
import { createPlayer } from './player.ts';
import { cachePath, openSource, type Source } from './store/open.ts';

/** What the cache works with under one set of settings. */
export interface Setup extends Source {
  keyer: Keyer;
  player: ReturnType<typeof createPlayer>;
  /** Absent when every request is in scope. */
  scope?: Filter;
}

/** Throws if the filter, folder or file is bad. `kept` is a source that the new settings can go on using. */
export async function createSetup(
  home: string,
  settings: CacheSettings,
  warn: (problem: ErrorInfo) => void,
  kept?: Source,
): Promise<Setup> {
  const scope = settings.filter.trim()
    ? compileLiveFilter(settings.filter, (slow) => warn(toErrorInfo(slow)))
    : undefined;
  const source =
    kept ??
    (await openSource(cachePath(home, settings.path), settings, (message) => warn({ code: 'cache-file', message })));
  const keyer = createKeyer(settings);
  return { store: source.store, writable: source.writable, keyer, scope, player: createPlayer(source, keyer) };
}
