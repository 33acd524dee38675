import { showDialog } from '../../ui/ask.tsx';
import { Dialog } from '../../ui/Dialog.tsx';
import './ShortcutsDialog.css';
import { clearsByKey, isMac, withModifier } from './shortcuts.ts';

const SHORTCUTS = [
  ['/', 'Filter'],
  [withModifier('F'), 'Search the whole capture'],
  [withModifier('S'), 'Export'],
  ...(clearsByKey ? [[withModifier('L'), 'Clear']] : []),
  ['↑ ↓ Home End', 'Move; with Shift, select a range'],
  ['Space', 'Add to the selection, or take out'],
  [withModifier('A'), 'Select all'],
  ['Enter, Esc', 'Open and close the inspector'],
  [withModifier('C'), 'Copy the URLs'],
  ['M, C', 'Mark, comment'],
  [isMac ? '⌘⌫' : 'Del', 'Remove'],
  ['Shift+F10', 'Open the row’s menu'],
  ['Shift+← →', 'On a column’s title, resize it'],
];

export function showShortcutsDialog(): Promise<void> {
  return showDialog((close) => (
    <Dialog title="Keyboard shortcuts" width={380} onClose={close}>
      <dl class="shortcuts" tabIndex={0}>
        {SHORTCUTS.flatMap(([keys, does]) => [
          <dt key={keys}>
            <kbd>{keys}</kbd>
          </dt>,
          <dd key={does}>{does}</dd>,
        ])}
      </dl>
    </Dialog>
  ));
}
