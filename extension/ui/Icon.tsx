import { h } from 'preact';
import './Icon.css';
import { type IconName, icons } from './icons.ts';

export type { IconName };

/** Decoration only: the meaning must also be in text or a label. */
export function Icon({ name, size = 16, class: extra = '' }: { name: IconName; size?: number; class?: string }) {
  return (
    <svg class={`icon ${extra}`} width={size} height={size} viewBox="0 0 24 24" aria-hidden="true">
      {icons[name].map(([tag, attributes]) => h(tag, attributes))}
    </svg>
  );
}
