import type { ComponentChildren } from 'preact';
import './Field.css';

interface Props {
  label: string;
  hint?: ComponentChildren;
  error?: string;
  /** One input, textarea or Select. Plain elements are already styled. */
  children: ComponentChildren;
  class?: string;
}

export function Field({ label, hint, error, children, class: extra = '' }: Props) {
  return (
    <div class={`field ${extra}`}>
      {/* biome-ignore lint/a11y/noLabelWithoutControl: the control is the child */}
      <label>
        <span class="field-label">{label}</span>
        {children}
      </label>
      {error ? (
        <div class="field-error" role="alert">
          {error}
        </div>
      ) : (
        hint && <div class="muted">{hint}</div>
      )}
    </div>
  );
}
