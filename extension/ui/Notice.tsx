import type { ComponentChildren } from 'preact';
import { Button } from './Button.tsx';
import { Icon } from './Icon.tsx';
import './Notice.css';

interface Props {
  tone?: 'info' | 'success' | 'warning' | 'error';
  /** Runs from edge to edge, as under a toolbar. */
  banner?: boolean;
  actions?: ComponentChildren;
  onDismiss?(): void;
  children: ComponentChildren;
}

export function Notice({ tone = 'info', banner, actions, onDismiss, children }: Props) {
  return (
    <div class={`notice notice-${tone} ${banner ? 'notice-banner' : ''}`} role={tone === 'error' ? 'alert' : 'status'}>
      <Icon name={tone === 'success' ? 'check' : tone} />
      <div class="notice-content">
        <div class="notice-text">{children}</div>
        {actions}
      </div>
      {onDismiss && <Button icon="close" label="Dismiss" onClick={onDismiss} />}
    </div>
  );
}
