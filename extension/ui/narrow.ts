import { signal } from '@preact/signals';

const query = matchMedia('(max-width: 640px)');

/** True when docked at the side. Style sheets use the same media query. */
export const narrow = signal(query.matches);
query.addEventListener('change', () => {
  narrow.value = query.matches;
});
