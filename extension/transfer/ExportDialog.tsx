import { useEffect, useRef, useState } from 'preact/hooks';
import type { FileProgress } from '../../native-host/model/files.ts';
import type { ViewInput } from '../../native-host/protocol/calls/sessions.ts';
import { call } from '../host-link/client.ts';
import { Explanation } from '../ui/Advice.tsx';
import { Button } from '../ui/Button.tsx';
import { copyText } from '../ui/clipboard.ts';
import { Dialog } from '../ui/Dialog.tsx';
import { plural } from '../ui/format.ts';
import { Notice } from '../ui/Notice.tsx';
import { remembered } from '../ui/remembered.ts';
import { useAsync } from '../ui/use-async.ts';
import type { Choices } from './ExportChoices.tsx';
import { ExportChoices, type Scope } from './ExportChoices.tsx';
import type { Exported } from './ExportResult.tsx';
import { ExportResult } from './ExportResult.tsx';
import { forgetRedactionEdits, redactionSaved } from './RedactionSettings.tsx';
import { Progress } from './TransferStatus.tsx';

interface ExportSource {
  /** The capture to export. The default is the live one. */
  capture?: string;
  /** What the list shows. */
  view?: ViewInput;
  selected?: readonly number[];
}

interface ExportState {
  isRunning?: boolean;
  progress?: FileProgress;
  result?: Exported;
  error?: unknown;
}

/** Runs one export at a time, and cancels it when the component unmounts. */
function useExport({ capture, view, selected = [] }: ExportSource) {
  const [state, setState] = useState<ExportState>({});
  const running = useRef<AbortController | undefined>(undefined);
  useEffect(() => {
    forgetRedactionEdits();
    return () => running.current?.abort();
  }, []);

  async function run(
    { scope, format, keepSecrets }: Choices,
    target: 'file' | 'clipboard',
    signal: AbortSignal,
  ): Promise<Exported> {
    if (!keepSecrets) await redactionSaved();
    setState({ isRunning: true });
    const listed = scope === 'filtered' ? await call('sessions.ids', { ...view, capture }, { signal }) : undefined;
    const params = { capture, ids: scope === 'selected' ? [...selected] : listed, keepSecrets };
    const options = { signal, onProgress: (progress: FileProgress) => setState({ isRunning: true, progress }) };
    if (target === 'file') return call('files.export', { ...params, format }, options);
    const result = await call('files.copy', params, options);
    // A browser allows the clipboard only for a few seconds after a click.
    const isCopied = navigator.userActivation.isActive;
    if (isCopied) await copyText(result.text);
    return { ...result, isCopied };
  }

  function start(choices: Choices, target: 'file' | 'clipboard'): void {
    running.current?.abort();
    running.current = new AbortController();
    const { signal } = running.current;
    run(choices, target, signal).then(
      (result) => setState({ result }),
      (error) => signal.aborted || setState({ error }),
    );
  }

  /** Cancels any running export and returns to the choices. */
  function reset(): void {
    running.current?.abort();
    setState({});
  }

  return { ...state, start, reset };
}

// Keeping secrets is never remembered: it has to be chosen each time.
const lastFormat = remembered<Choices['format']>('export.format', 'har');

function progressLabel(progress: FileProgress | undefined): string {
  if (!progress) return 'Starting…';
  return `${progress.step === 'scanning' ? 'Looking for secrets' : 'Writing'}: ${plural(progress.sessions, 'session')}`;
}

function useCounts({ capture, view, selected }: ExportSource): Partial<Record<Scope, number>> {
  const { value } = useAsync(
    async (signal) => view && call('sessions.rows', { ...view, capture, limit: 0 }, { signal }),
    [],
  );
  return view ? { all: value?.captured, filtered: value?.total, selected: selected?.length ?? 0 } : {};
}

export function ExportDialog({ onClose, ...source }: ExportSource & { onClose(): void }) {
  const job = useExport(source);
  const counts = useCounts(source);
  const [chosen, setChosen] = useState<Partial<Choices>>({});
  // The default scope is what the list shows. A single selected row is usually just the one being inspected.
  const listed = source.view && (counts.filtered !== 0 || !counts.all) ? 'filtered' : 'all';
  const scope = (source.selected?.length ?? 0) > 1 ? 'selected' : listed;
  const choices: Choices = { scope, format: lastFormat.value, keepSecrets: false, ...chosen };
  const isEmpty = counts[choices.scope] === 0;
  const isChoosing = !job.isRunning && !job.result;

  function change(next: Partial<Choices>) {
    if (next.format) lastFormat.value = next.format;
    setChosen({ ...chosen, ...next });
  }

  // Each step replaces the buttons, so the focus has to be moved to the new main button.
  const marker = useRef<HTMLSpanElement>(null);
  useEffect(() => {
    marker.current?.parentElement?.querySelector<HTMLElement>('button:last-of-type')?.focus();
  }, [isChoosing, job.result]);

  const actions = job.result ? (
    <>
      <Button onClick={job.reset}>Back</Button>
      <Button variant="primary" onClick={onClose}>
        Done
      </Button>
    </>
  ) : job.isRunning ? (
    <Button onClick={job.reset}>Cancel</Button>
  ) : (
    <>
      <Button disabled={isEmpty} onClick={() => job.start(choices, 'clipboard')}>
        Copy raw requests
      </Button>
      <Button type="submit" variant="primary" disabled={isEmpty}>
        Save to Downloads
      </Button>
    </>
  );

  return (
    <Dialog
      title="Export sessions"
      width={440}
      onClose={onClose}
      onSubmit={() => isChoosing && !isEmpty && job.start(choices, 'file')}
      actions={
        <>
          <span ref={marker} class="export-actions" hidden />
          {actions}
        </>
      }
    >
      {isChoosing && isEmpty && <Notice>There is nothing to export yet. Switch capture on and load a page.</Notice>}
      {job.error !== undefined && (
        <Notice tone="error">
          <Explanation error={job.error} />
        </Notice>
      )}
      {isChoosing && <ExportChoices choices={choices} counts={counts} onChange={change} />}
      {job.isRunning && <Progress label={progressLabel(job.progress)} fraction={job.progress?.fraction} />}
      {job.result && <ExportResult result={job.result} />}
    </Dialog>
  );
}
