import type { ComponentChildren } from 'preact';
import './Badge.css';

export type Tone = 'neutral' | 'info' | 'success' | 'warning' | 'error' | 'purple';

export function Badge({
  tone = 'neutral',
  title,
  children,
}: {
  tone?: Tone;
  title?: string;
  children: ComponentChildren;
}) {
  return (
    <span class={`badge badge-${tone}`} title={title}>
      {children}
    </span>
  );
}
