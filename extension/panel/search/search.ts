import { signal } from '@preact/signals';

export const searchOpen = signal(false);
/** Rises each time the search box should take the focus. */
export const searchWanted = signal(0);

export function openSearch(): void {
  searchOpen.value = true;
  searchWanted.value++;
}

export function closeSearch(): void {
  searchOpen.value = false;
}
