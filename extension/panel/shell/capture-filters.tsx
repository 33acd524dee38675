import { showDialog } from '../../ui/ask.tsx';
import { Dialog } from '../../ui/Dialog.tsx';
import { lazy } from './lazy.tsx';

const CaptureFilters = lazy(async () => (await import('../../controls/CaptureFilters.tsx')).CaptureFilters);

export function showCaptureFilters(): Promise<void> {
  return showDialog((close) => (
    <Dialog title="What to capture" width={460} onClose={close}>
      <CaptureFilters />
    </Dialog>
  ));
}
