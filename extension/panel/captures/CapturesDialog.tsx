import type { CaptureInfo } from '../../../native-host/model/captures.ts';
import { formatSize } from '../../../native-host/text/quantities.ts';
import { call, openPage } from '../../host-link/client.ts';
import { Badge } from '../../ui/Badge.tsx';
import { Button } from '../../ui/Button.tsx';
import { askForText, askToConfirm, Dialog, showDialog } from '../../ui/Dialog.tsx';
import { EmptyState, Failed, Loading } from '../../ui/EmptyState.tsx';
import { formatDate, plural } from '../../ui/format.ts';
import { toastError } from '../../ui/toast.tsx';
import { useAsync } from '../../ui/use-async.ts';
import { capture, showCapture } from '../state.ts';
import './CapturesDialog.css';
import { explain } from '../../ui/explain.ts';
import { capturesChanged, captureTitle } from './CaptureBanner.tsx';

async function rename(info: CaptureInfo) {
  const name = await askForText({
    title: 'Name this capture',
    label: 'Name',
    value: info.name,
    hint: 'A capture with a name is kept until you delete it.',
  });
  if (name === undefined) return;
  await call('captures.name', { capture: info.id, name });
  capturesChanged.value++;
}

async function remove(info: CaptureInfo) {
  const message = `“${captureTitle(info)}” and its ${plural(info.sessions, 'session')} will be gone for good.`;
  if (!(await askToConfirm({ title: 'Delete this capture?', message, action: 'Delete', danger: true }))) return;
  if (capture.value === info.id) showCapture();
  await call('captures.delete', { capture: info.id });
  capturesChanged.value++;
}

function CaptureItem({ info, live, close }: { info: CaptureInfo; live: boolean; close(): void }) {
  const title = captureTitle(info);
  const id = live ? undefined : info.id;
  const facts = [
    plural(info.sessions, 'session'),
    formatSize(info.bytes),
    (info.name || info.source) && formatDate(info.createdAt),
  ];
  function open() {
    showCapture(id);
    close();
  }
  return (
    <li>
      <button
        type="button"
        class="capture-open"
        aria-current={capture.value === id}
        disabled={!!info.problem}
        onClick={open}
      >
        <span class="capture-title">
          <span class="ellipsis">{title}</span>
          {live ? <Badge tone="success">live</Badge> : info.recording && <Badge>recording elsewhere</Badge>}
          {info.source && <Badge>imported</Badge>}
        </span>
        <span class="muted">{info.problem ? explain(info.problem) : facts.filter(Boolean).join(' · ')}</span>
      </button>
      <Button
        icon="edit"
        label={`Name ${title}`}
        disabled={!!info.problem}
        onClick={() => rename(info).catch(toastError)}
      />
      <Button
        icon="delete"
        label={`Delete ${title}`}
        disabled={live || info.recording}
        onClick={() => remove(info).catch(toastError)}
      />
    </li>
  );
}

function Captures({ close }: { close(): void }) {
  const list = useAsync((signal) => call('captures.list', {}, { signal }), [capturesChanged.value], { keep: true });
  if (list.error) return <Failed error={list.error} onRetry={list.reload} />;
  if (!list.value) return <Loading />;
  const { current, captures } = list.value;
  if (!captures.length)
    return (
      <EmptyState icon="history" title="No captures yet">
        Switch capture on and load a page, or import a file.
      </EmptyState>
    );
  return (
    <ul class="captures">
      {captures.map((info) => (
        <CaptureItem key={info.id} info={info} live={info.id === current} close={close} />
      ))}
    </ul>
  );
}

export function showCapturesDialog(): Promise<void> {
  return showDialog((close) => (
    <Dialog title="Captures" width={480} onClose={close}>
      <Captures close={close} />
      <p class="muted">
        Captures without a name expire.{' '}
        <Button variant="link" onClick={() => openPage('options')}>
          Choose when
        </Button>
      </p>
    </Dialog>
  ));
}
