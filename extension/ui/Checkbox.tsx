import type { ComponentChildren } from 'preact';
import './Checkbox.css';

interface Props {
  checked: boolean;
  onChange(checked: boolean): void;
  disabled?: boolean;
  title?: string;
  children: ComponentChildren;
}

export function Checkbox({ checked, onChange, disabled, title, children }: Props) {
  return (
    <label class="checkbox" title={title}>
      <input
        type="checkbox"
        checked={checked}
        disabled={disabled}
        onChange={(event) => onChange(event.currentTarget.checked)}
      />
      <span>{children}</span>
    </label>
  );
}
