import { signal } from '@preact/signals';
import { render } from 'preact';
import { Advice } from './Advice.tsx';
import { Button } from './Button.tsx';
import { causeAndFix } from './explain.ts';
import { Notice } from './Notice.tsx';
import './toast.css';

interface Options {
  tone?: 'info' | 'success' | 'warning' | 'error';
  fix?: string;
  action?: { label: string; run(): unknown };
}
type Toast = Options & { text: string };

const shown = signal<Toast[]>([]);
let root: HTMLElement | undefined;

function dismiss(toast: Toast) {
  shown.value = shown.value.filter((other) => other !== toast);
}

function Toasts() {
  return shown.value.map((toast) => {
    const act = () => {
      dismiss(toast);
      toast.action?.run();
    };
    return (
      <Notice
        key={toast.text}
        tone={toast.tone}
        onDismiss={() => dismiss(toast)}
        actions={
          toast.action && (
            <Button variant="link" onClick={act}>
              {toast.action.label}
            </Button>
          )
        }
      >
        {toast.text} <Advice fix={toast.fix} />
      </Notice>
    );
  });
}

/** Shows a message in the corner for a few seconds. No component has to be mounted for it. */
export function toast(text: string, options: Options = {}): void {
  if (!root) {
    root = Object.assign(document.createElement('div'), { className: 'toasts', popover: 'manual', ariaLive: 'polite' });
    render(<Toasts />, document.body.appendChild(root));
  }
  // Showing it again lifts it above any dialog opened since.
  root.togglePopover(false);
  root.togglePopover(true);
  const entry = { text, ...options };
  shown.value = [
    ...shown
      .peek()
      .filter((other) => other.text !== text)
      .slice(-2),
    entry,
  ];
  const needsReading = options.action || options.tone === 'error' || options.tone === 'warning';
  setTimeout(() => dismiss(entry), needsReading ? 12_000 : 3000);
}

export function toastError(error: unknown): void {
  const { cause, fix } = causeAndFix(error);
  toast(cause, { tone: 'error', fix });
}
