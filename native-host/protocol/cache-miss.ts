/** Why the cache had no answer for a request. */
export interface CacheMiss {
  nearest?: { method: string; url: string };
}
