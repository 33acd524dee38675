import type { ComponentChildren } from 'preact';
import { Explanation } from './Advice.tsx';
import { Button } from './Button.tsx';
import './EmptyState.css';
import { Icon, type IconName } from './Icon.tsx';

interface Props {
  icon?: IconName;
  title: string;
  /** What to do next. */
  children?: ComponentChildren;
  actions?: ComponentChildren;
}

/** Fills a view that has nothing to show. */
export function EmptyState({ icon, title, children, actions }: Props) {
  return (
    <div class="empty-state" role="status">
      {icon && <Icon name={icon} size={28} />}
      <h2>{title}</h2>
      {children && <div class="empty-state-text">{children}</div>}
      {actions && <div class="empty-state-actions">{actions}</div>}
    </div>
  );
}

/** A spinner that fades in after a delay, so that a quick load does not flicker. */
export function Loading({ children = 'Loading…' }: { children?: ComponentChildren }) {
  return (
    <div class="empty-state loading" role="status">
      <span class="spinner" />
      <div class="empty-state-text">{children}</div>
    </div>
  );
}

/** Shows an error's cause and its fix. */
export function Failed({
  error,
  title = 'That did not work',
  onRetry,
}: {
  error: unknown;
  title?: string;
  onRetry?(): void;
}) {
  return (
    <EmptyState icon="warning" title={title} actions={onRetry && <Button onClick={onRetry}>Try again</Button>}>
      <Explanation error={error} />
    </EmptyState>
  );
}
