import { Fragment } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import { Button } from '../ui/Button.tsx';
import { Dialog } from '../ui/Dialog.tsx';
import { explain } from '../ui/explain.ts';
import { plural } from '../ui/format.ts';
import { Icon } from '../ui/Icon.tsx';
import { Notice } from '../ui/Notice.tsx';
import { toast } from '../ui/toast.tsx';
import { finishedImports, type ImportOutcome, importFiles, runningImport } from './import-files.ts';
import { Progress } from './Progress.tsx';
import './transfer.css';
import { Warnings } from './Warnings.tsx';

/** Takes files that are dropped anywhere on the page. True while some are held over it. */
function useFileDrop(): boolean {
  const [depth, setDepth] = useState(0);
  useEffect(() => {
    const listening = new AbortController();
    const on = (type: 'dragenter' | 'dragover' | 'dragleave' | 'drop', act?: (files: FileList) => void) => {
      function listener(event: DragEvent) {
        if (!event.dataTransfer?.types.includes('Files')) return;
        event.preventDefault();
        event.stopPropagation();
        act?.(event.dataTransfer.files);
      }
      window.addEventListener(type, listener, { capture: true, signal: listening.signal });
    };
    // Each element that is crossed fires its own pair of these.
    on('dragenter', () => setDepth((last) => last + 1));
    on('dragleave', () => setDepth((last) => Math.max(0, last - 1)));
    on('dragover');
    on('drop', (files) => {
      setDepth(0);
      void importFiles(files);
    });
    return () => listening.abort();
  }, []);
  return depth > 0;
}

const summary = ({ name, result }: ImportOutcome) =>
  `Imported ${plural(result?.sessions ?? 0, 'session')} from ${name}.`;

function Outcomes({ outcomes, onClose }: { outcomes: ImportOutcome[]; onClose(): void }) {
  const done = (
    <Button type="submit" variant="primary" autofocus>
      Done
    </Button>
  );
  return (
    <Dialog title="Import" width={480} onClose={onClose} onSubmit={onClose} actions={done}>
      {outcomes.map((outcome) => (
        <Fragment key={outcome}>
          <Notice tone={outcome.result ? 'success' : 'error'}>
            {outcome.result ? summary(outcome) : explain(outcome.error)}
          </Notice>
          {outcome.result && <Warnings {...outcome.result} unit="Entry" />}
        </Fragment>
      ))}
      {outcomes.filter(({ result }) => result).length > 1 && (
        <p>Each file is a capture of its own. The last one is open.</p>
      )}
    </Dialog>
  );
}

/** Drag and drop, progress and warnings of imports. Mount it once. */
export function ImportZone({ onImported }: { onImported(capture: string): void }) {
  const isDragging = useFileDrop();
  const [toRead, setToRead] = useState<ImportOutcome[]>();
  const finished = finishedImports.value;
  useEffect(() => {
    const last = finished.findLast(({ result }) => result);
    if (!finished.length) return;
    finishedImports.value = [];
    if (last?.result) onImported(last.result.capture);
    if (finished.length === 1 && last?.result?.warningCount === 0) toast(summary(last), { tone: 'success' });
    else setToRead(finished);
  }, [finished]);

  const running = runningImport.value;
  return (
    <>
      {isDragging && (
        <div class="import-drop">
          <Icon name="upload" size={28} />
          <strong>Drop to open as a capture</strong>
          <span>HAR, Fiddler SAZ or raw requests</span>
        </div>
      )}
      {running && (
        <Dialog
          title={`Importing ${running.name}`}
          onClose={running.cancel}
          actions={<Button onClick={running.cancel}>Cancel</Button>}
        >
          <Progress label={running.label} fraction={running.fraction} />
        </Dialog>
      )}
      {toRead && !running && <Outcomes outcomes={toRead} onClose={() => setToRead(undefined)} />}
    </>
  );
}
