import { showDialog } from '../../ui/ask.tsx';
import { toastError } from '../../ui/toast.tsx';
import { capture, selection } from '../state.ts';
import { query } from './query.ts';

/** Offers the whole capture, what the list shows, or the selection. */
export async function showExport(): Promise<void> {
  const source = { capture: capture.value, view: query.value, selected: [...selection.value] };
  try {
    const { ExportDialog } = await import('../../transfer/ExportDialog.tsx');
    await showDialog((close) => <ExportDialog {...source} onClose={close} />);
  } catch (error) {
    toastError(error);
  }
}
