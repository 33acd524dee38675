import { setCapture, status } from '../../host-link/client.ts';
import { Switch } from '../../ui/Switch.tsx';
import { toastError } from '../../ui/toast.tsx';

export const switchCapture = (on: boolean): Promise<void> => setCapture(on).catch(toastError);

export function CaptureSwitch({ hideLabel }: { hideLabel?: boolean }) {
  const { capture } = status.value;
  return (
    <Switch
      label="Capture"
      hideLabel={hideLabel}
      title={{ on: 'Capture is on', starting: 'Capture is starting', off: 'Capture is off' }[capture]}
      checked={capture === 'on'}
      onChange={() => switchCapture(capture === 'off')}
    />
  );
}
