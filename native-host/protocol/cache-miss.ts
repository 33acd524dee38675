/** One way in which a request differs from a recording. Secrets appear as their stand-ins. */
export interface CacheDifference {
  /** `method`, `url`, `body`, or a field such as `query:ts`, `json:items[0].id` or `header:authorization`. */
  field: string;
  /** Absent where that side lacks the field. */
  recorded?: string;
  requested?: string;
  /** What to add to `settings.cache.ignoreFields` to overlook it. The method and URL cannot be ignored. */
  ignore?: string;
}

/** Why the cache had no answer for a request. */
export interface CacheMiss {
  nearest?: {
    /** The entry, for `cache.entry`. */
    id: string;
    method: string;
    url: string;
    differences: CacheDifference[];
    /** How many further differences are not listed. */
    more?: number;
  };
  /** Set when no comparison could be made, such as for a body past the size limit. */
  problem?: string;
}
