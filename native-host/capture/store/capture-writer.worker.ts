// All writes of one host, in the order in which they were asked for.
import fs from 'node:fs';
import { serveCalls } from '../worker-calls.ts';
import type { BatchData } from './batch.ts';
import { expireCaptures } from './expiry.ts';
import { CaptureWriter, removeBodyFiles } from './writer.ts';

/** The captures that this host records, by folder. */
const recording = new Map<string, CaptureWriter>();
const stopped = new Set<string>();

function recorded(folder: string): CaptureWriter {
  const writer = recording.get(folder) ?? CaptureWriter.create(folder);
  recording.set(folder, writer);
  return writer;
}

function stop(folder: string): void {
  stopped.add(folder);
  recording.get(folder)?.stopRecording();
}

function edit(folder: string, change: (writer: CaptureWriter) => void): number {
  const writer = recording.get(folder) ?? CaptureWriter.open(folder);
  try {
    change(writer);
    return writer.sessions;
  } finally {
    if (!recording.has(folder)) writer.close();
  }
}

const calls = {
  /** Gives the batch's buffer back for the next one. */
  record({ folder, batch }: { folder: string; batch: BatchData }, { transfer }: { transfer: ArrayBuffer[] }) {
    const adds = batch.sessions.some(([id]) => !batch.removed.has(id));
    try {
      // Batches behind a failed one build on what it held, so they are dropped too.
      if (adds ? !stopped.has(folder) : recording.has(folder)) recorded(folder).write(batch);
      removeBodyFiles(folder, batch.removed);
    } catch (error) {
      stop(folder);
      throw error;
    }
    transfer.push(batch.bytes.buffer);
    return { sessions: recording.get(folder)?.sessions ?? 0, spare: batch.bytes.buffer };
  },
  stop: ({ folder }: { folder: string }) => stop(folder),
  edit({ folder, batch }: { folder: string; batch: BatchData }): void {
    edit(folder, (writer) => writer.write(batch));
    removeBodyFiles(folder, batch.removed);
  },
  name({ folder, name, isCurrent }: { folder: string; name: string; isCurrent: boolean }): void {
    if (isCurrent) recorded(folder);
    edit(folder, (writer) => writer.setName(name));
  },
  /** Ends a recording. An empty capture is never kept. */
  finish({ folder, keep }: { folder: string; keep: 'always' | 'if-named' | 'never' }): void {
    const writer = recording.get(folder);
    const isKept = writer?.sessions && (keep === 'always' || (keep === 'if-named' && writer.isNamed));
    recording.delete(folder);
    stopped.delete(folder);
    writer?.close();
    if (!isKept && fs.existsSync(folder)) fs.rmSync(folder, { recursive: true, force: true, maxRetries: 3 });
  },
  expire: ({ home, ...limits }: { home: string; keepDays: number; keepMb: number }) => expireCaptures(home, limits),
};

export type WriterCalls = typeof calls;

serveCalls(calls, () => {
  for (const writer of recording.values()) writer.close();
});
