import type { ComponentChildren } from 'preact';
import './Switch.css';

interface Props {
  checked: boolean;
  onChange(checked: boolean): void;
  /** The accessible name; it is also shown unless there are children or `hideLabel`. */
  label: string;
  hideLabel?: boolean;
  disabled?: boolean;
  large?: boolean;
  title?: string;
  children?: ComponentChildren;
}

export function Switch({ checked, onChange, label, hideLabel, disabled, large, title, children }: Props) {
  return (
    <button
      type="button"
      role="switch"
      class={large ? 'switch switch-large' : 'switch'}
      aria-checked={checked}
      aria-label={label}
      title={title ?? (hideLabel ? label : undefined)}
      disabled={disabled}
      onClick={() => onChange(!checked)}
    >
      <span class="switch-track" />
      {children ?? (!hideLabel && <span>{label}</span>)}
    </button>
  );
}
