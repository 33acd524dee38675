import type { Report } from '../../native-host/protocol/calls/browser.ts';
import type { NativePort } from '../host-link/native-port.ts';

const BATCH_MS = 50;

/** Sends reports to the host in batches, and at once when the host is waiting for them. */
export function createReporter(host: NativePort, signal: AbortSignal) {
  let reports: Report[] = [];
  let timer: ReturnType<typeof setTimeout> | undefined;

  function send(flushed?: number): void {
    clearTimeout(timer);
    timer = undefined;
    // A host that has gone is noticed elsewhere.
    host.call('capture.report', { reports, flushed }).catch(() => {});
    reports = [];
  }
  signal.addEventListener('abort', () => send());

  return {
    add(report: Report): void {
      reports.push(report);
      timer ??= setTimeout(() => send(), BATCH_MS);
    },
    flush: ({ number }: { number: number }) => send(number),
  };
}
