import { signal } from '@preact/signals';

/** The id of the entry that the cache view shows. */
export const chosenEntry = signal<string | undefined>(undefined);
