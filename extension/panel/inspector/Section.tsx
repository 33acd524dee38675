import type { ComponentChildren } from 'preact';
import { useState } from 'preact/hooks';
import { Icon } from '../../ui/Icon.tsx';
import './Section.css';

interface Props {
  title: string;
  /** A count or a few words after the title. */
  detail?: ComponentChildren;
  actions?: ComponentChildren;
  closed?: boolean;
  children: ComponentChildren;
}

/** A titled part of a tab, which folds. */
export function Section({ title, detail, actions, closed = false, children }: Props) {
  const [open, setOpen] = useState(!closed);
  return (
    <div class="section">
      <div class="section-head">
        <h2>
          <button type="button" aria-expanded={open} onClick={() => setOpen(!open)}>
            <Icon name={open ? 'chevron-down' : 'chevron-right'} size={14} />
            <span class="ellipsis">{title}</span>
            <span class="section-detail ellipsis">{typeof detail === 'number' ? `(${detail})` : detail}</span>
          </button>
        </h2>
        {open && actions}
      </div>
      {open && children}
    </div>
  );
}
