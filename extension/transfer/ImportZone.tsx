import { signal } from '@preact/signals';
import { Fragment } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import { TaplineError } from '../../native-host/errors/errors.ts';
import {
  FILE_FORMATS,
  listInWords,
  READABLE_EXTENSIONS,
  READABLE_FORMATS,
} from '../../native-host/model/file-formats.ts';
import type { FileProgress } from '../../native-host/model/files.ts';
import type { Result } from '../../native-host/protocol/calls.ts';
import { toBase64 } from '../../native-host/text/base64.ts';
import { formatSize } from '../../native-host/text/quantities.ts';
import { call } from '../host-link/client.ts';
import { Explanation } from '../ui/Advice.tsx';
import { Button } from '../ui/Button.tsx';
import { Dialog } from '../ui/Dialog.tsx';
import { plural } from '../ui/format.ts';
import { Icon } from '../ui/Icon.tsx';
import { Notice } from '../ui/Notice.tsx';
import { toast } from '../ui/toast.tsx';
import { Progress, Warnings } from './TransferStatus.tsx';
import './transfer.css';

const PIECE_BYTES = 2 ** 20;
/** A piece passes through four processes, so sending four at once keeps them all busy. */
const PIECES_AT_ONCE = 4;
/** The share of the progress bar that the upload takes. Reading the file takes the rest. */
const UPLOAD_SHARE = 0.5;

interface ImportOutcome {
  name: string;
  result?: Result<'files.import'>;
  error?: unknown;
}

interface RunningImport {
  name: string;
  label: string;
  fraction: number;
  cancel(): void;
}

const runningImport = signal<RunningImport | undefined>(undefined);
/** The outcomes of the latest imports. `ImportZone` shows them and empties the list. */
const finishedImports = signal<ImportOutcome[]>([]);

async function readPiece(file: File, start: number): Promise<Uint8Array> {
  try {
    return new Uint8Array(await file.slice(start, start + PIECE_BYTES).arrayBuffer());
  } catch {
    throw new TaplineError(
      'cannot-read',
      `The browser could not read ${file.name}.`,
      'It may be a folder, or have changed since it was chosen.',
    );
  }
}

async function importFile(file: File, stopping: AbortController): Promise<Result<'files.import'>> {
  const { name, size } = file;
  const show = (label: string, fraction: number) => {
    runningImport.value = { name, label, fraction, cancel: () => stopping.abort() };
  };
  let upload: string | undefined;
  try {
    let [next, sent] = [0, 0];
    async function sendPiece(): Promise<string> {
      stopping.signal.throwIfAborted();
      show(`Loading: ${formatSize(sent)} of ${formatSize(size)}`, (sent / (size || 1)) * UPLOAD_SHARE);
      const offset = next;
      next += PIECE_BYTES;
      const piece = await readPiece(file, offset);
      const result = await call('files.upload', { upload, offset, data: toBase64(piece) });
      sent += piece.length;
      return result.upload;
    }
    upload = await sendPiece();
    const senders = Array.from({ length: PIECES_AT_ONCE }, async () => {
      while (next < size) await sendPiece();
    });
    await Promise.all(senders).finally(() => {
      next = size;
    });
    const onProgress = ({ sessions, fraction }: FileProgress) =>
      show(`Reading: ${plural(sessions, 'session')}`, UPLOAD_SHARE + fraction * (1 - UPLOAD_SHARE));
    return await call('files.import', { upload, name }, { signal: stopping.signal, onProgress });
  } catch (error) {
    if (upload) call('files.discard', { upload }).catch(() => {});
    throw error;
  }
}

let queue = Promise.resolve();

/** Makes a capture of each file, one after another. It needs an `ImportZone` on the page. */
function importFiles(files: Iterable<File>): Promise<void> {
  const chosen = [...files];
  queue = queue.then(async () => {
    const stopping = new AbortController();
    const outcomes: ImportOutcome[] = [];
    for (const file of chosen) {
      try {
        outcomes.push({ name: file.name, result: await importFile(file, stopping) });
      } catch (error) {
        if (stopping.signal.aborted) break;
        outcomes.push({ name: file.name, error });
      }
    }
    runningImport.value = undefined;
    finishedImports.value = outcomes;
  });
  return queue;
}

/** Opens the browser's file chooser. Call it from a click. */
export function chooseFilesToImport(): void {
  const accept = READABLE_EXTENSIONS.join(',');
  const input = Object.assign(document.createElement('input'), { type: 'file', multiple: true, accept });
  input.addEventListener('change', () => importFiles(input.files ?? []));
  input.click();
}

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
    // Every element under the pointer fires its own dragenter and dragleave, so they are counted.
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
            {outcome.result ? summary(outcome) : <Explanation error={outcome.error} />}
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

/** Accepts dropped files, and shows the progress and warnings of imports. Mount it once on a page. */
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
          <span>{listInWords(READABLE_FORMATS.map((name) => FILE_FORMATS[name].read.label))}</span>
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
