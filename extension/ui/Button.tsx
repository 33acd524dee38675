import type { ButtonHTMLAttributes } from 'preact';
import './Button.css';
import { Icon, type IconName } from './Icon.tsx';

export interface ButtonProps extends Omit<ButtonHTMLAttributes<HTMLButtonElement>, 'class' | 'icon'> {
  /** `plain` has no border and is for toolbars; a button with only an icon is plain unless told otherwise. */
  variant?: 'default' | 'primary' | 'danger' | 'plain' | 'link';
  icon?: IconName;
  /** Tooltip and accessible name. A button with only an icon needs it. */
  label?: string;
  /** Makes it a toggle. */
  pressed?: boolean;
  class?: string;
}

export function Button({ variant, icon, label, pressed, class: extra = '', children, ...rest }: ButtonProps) {
  const iconOnly = icon !== undefined && children === undefined;
  const look = variant ?? (iconOnly ? 'plain' : 'default');
  return (
    <button
      type="button"
      class={`button button-${look} ${iconOnly ? 'button-icon' : ''} ${extra}`}
      title={label}
      aria-label={iconOnly ? label : undefined}
      aria-pressed={pressed}
      {...rest}
    >
      {icon && <Icon name={icon} size={iconOnly ? 16 : 14} />}
      {children}
    </button>
  );
}
