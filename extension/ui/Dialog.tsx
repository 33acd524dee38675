import type { ComponentChildren } from 'preact';
import { useLayoutEffect, useRef } from 'preact/hooks';
import { Button } from './Button.tsx';
import './Dialog.css';

interface Props {
  title: string;
  onClose(): void;
  /** Runs on Enter in a field, and for a `type="submit"` button. */
  onSubmit?(): void;
  /** Buttons, the main one last. */
  actions?: ComponentChildren;
  width?: number;
  children: ComponentChildren;
}

/** A modal dialog, open for as long as it is rendered. */
export function Dialog({ title, onClose, onSubmit, actions, width = 420, children }: Props) {
  const dialog = useRef<HTMLDialogElement>(null);
  useLayoutEffect(() => {
    const element = dialog.current;
    element?.showModal();
    return () => element?.close();
  }, []);

  function cancel(event: Event) {
    // A file input's own `cancel` bubbles up to here.
    if (event.type === 'cancel' && event.target !== dialog.current) return;
    event.preventDefault();
    event.stopPropagation();
    onClose();
  }

  return (
    <dialog
      class="dialog"
      style={{ width }}
      aria-label={title}
      ref={dialog}
      onCancel={cancel}
      onKeyDown={(event) => event.key === 'Escape' && cancel(event)}
    >
      <form
        onSubmit={(event) => {
          event.preventDefault();
          onSubmit?.();
        }}
      >
        <h2>{title}</h2>
        <div class="dialog-body">{children}</div>
        {actions && <div class="dialog-actions">{actions}</div>}
        <Button class="dialog-close" icon="close" label="Close" onClick={onClose} />
      </form>
    </dialog>
  );
}
