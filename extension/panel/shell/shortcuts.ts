import { clearCapture } from '../list/actions.ts';
import { showExport } from '../list/export.tsx';
import { openSearch } from '../search/search.ts';
import { capture, closeDetail, comparison, inspectorOpen, view } from '../state.ts';

export const isMac = navigator.platform.startsWith('Mac');
/** Only in Chromium's DevTools; elsewhere people press Ctrl+L for the address bar. */
export const clearsByKey = window !== top;
export const withModifier = (key: string): string => (isMac ? `⌘${key}` : `Ctrl+${key}`);

/** `Mod+a` for Ctrl+A, or Cmd+A on macOS. Shift is left to the caller. */
export function keyName({ key, ctrlKey, metaKey, altKey }: KeyboardEvent): string {
  return `${altKey ? 'Alt+' : ''}${ctrlKey || metaKey ? 'Mod+' : ''}${key.length === 1 ? key.toLowerCase() : key}`;
}

export const focusList = (): void => document.querySelector<HTMLElement>('.session-grid')?.focus();
const focusFilter = () => document.querySelector<HTMLElement>('.list-toolbar .filter-input input')?.focus();

export function closeDetailToList(): void {
  closeDetail();
  focusList();
}

export const showShortcuts = async (): Promise<void> => (await import('./ShortcutsDialog.tsx')).showShortcutsDialog();

function actionFor(event: KeyboardEvent): (() => unknown) | false | undefined {
  const target = event.target as HTMLElement;
  if (view.value !== 'sessions' || event.defaultPrevented || target.closest('dialog')) return;
  const typing = target.isContentEditable || target.matches('input, textarea, select');
  return {
    '/': !typing && focusFilter,
    'Mod+s': showExport,
    '?': !typing && showShortcuts,
    'Mod+f': openSearch,
    'Mod+l': !typing && clearsByKey && capture.value === undefined && clearCapture,
    Escape: (inspectorOpen.value || comparison.value !== undefined) && closeDetailToList,
  }[keyName(event)];
}

export function listenForShortcuts(): void {
  // On the body, so that a handled key never reaches the listener by which DevTools takes its own shortcuts.
  document.body.addEventListener('keydown', (event) => {
    const action = actionFor(event);
    if (action) {
      event.preventDefault();
      action();
    }
    if (event.defaultPrevented) event.stopPropagation();
  });
}
