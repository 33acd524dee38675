import { useEffect, useState } from 'preact/hooks';
import type { SearchTarget } from '../../state.ts';
import { toBytes } from '../parse/bytes.ts';
import { byteOffset, findHits, type Hit } from './find.ts';

export type Find = ReturnType<typeof useFind>;

/** Finding in UTF-8 bytes that may still be arriving. `target` is a hit of the panel's search to start at. */
export function useFind(bytes: Uint8Array, target?: SearchTarget) {
  const [query, setQuery] = useState('');
  const [hits, setHits] = useState<Hit[]>();
  const [hit, setHit] = useState<Hit>();
  const [reached, setReached] = useState<SearchTarget>();

  useEffect(() => {
    if (!target || target === reached || (target.offset ?? 0) >= bytes.length) return;
    const offset = byteOffset(bytes, target.offset ?? 0);
    if (offset === undefined) return;
    setReached(target);
    setQuery(target.match);
    setHit({ offset, length: toBytes(target.match).length });
  }, [target, bytes]);

  useEffect(() => {
    if (!query) return;
    const search = new AbortController();
    const show = (found: Hit[]) => {
      setHits(found);
      setHit((current) => current ?? found[0]);
    };
    // A search that was overtaken rejects, and the newer one answers.
    findHits(bytes, query, search.signal).then(show, () => {});
    return () => search.abort();
  }, [bytes, query]);

  const index = hits?.findLastIndex(({ offset }) => offset <= (hit?.offset ?? -1)) ?? -1;
  return {
    query,
    hits,
    hit,
    index,
    type(text: string) {
      setQuery(text);
      setHits(undefined);
      setHit(undefined);
    },
    step(by: 1 | -1) {
      const next = hits?.at((index + by) % hits.length);
      if (next) setHit({ ...next });
    },
  };
}
