import type { Outcome, RequestReport } from '../../protocol/calls/browser.ts';
import type { Session } from '../../proxy/session/session.ts';
import { requestKey } from './request-key.ts';
import { Twins } from './twins.ts';

/** How long a response waits for the browser to claim its twin's. */
const TURN_MS = 1000;

/**
 * Chromium sends every tab to one listener. A header could name the tab, but nothing can keep a header from an origin
 * when the proxy setting is taken away, so sessions are matched with what webRequest reports instead.
 */
export function createSharedMatcher(assign: (session: Session, report: RequestReport) => void) {
  const groups = new Map<string, Twins>();
  const reports = new Map<string, RequestReport>();
  /** Kept because a rule may change the session's URL. */
  const keys = new WeakMap<Session, string>();
  /** webRequest does not report preflights: each takes the tab of the request that it precedes. */
  const preflights = new Map<string, Set<Session>>();
  const preflighted = new WeakSet<RequestReport>();

  function change(key: string, action: (twins: Twins) => void): void {
    const twins = groups.get(key) ?? new Twins(assign);
    action(twins);
    if (twins.isEmpty) groups.delete(key);
    else groups.set(key, twins);
  }

  function matchPreflights(key: string, candidates: Iterable<RequestReport>): void {
    const waiting = preflights.get(key);
    if (!waiting) return;
    for (const report of candidates) {
      const [session] = waiting;
      if (!session) break;
      if (preflighted.has(report)) continue;
      preflighted.add(report);
      waiting.delete(session);
      assign(session, { ...report, resourceType: 'other' });
    }
    if (waiting.size === 0) preflights.delete(key);
  }

  function settle(id: string, outcome: Outcome): void {
    const report = reports.get(id);
    reports.delete(id);
    if (report) change(requestKey(report.method, report.url), (twins) => twins.settle(report, outcome));
  }

  return {
    settle,
    addReport(report: RequestReport): void {
      settle(report.id, 'failed');
      reports.set(report.id, report);
      const key = requestKey(report.method, report.url);
      change(key, (twins) => twins.addReport(report));
      matchPreflights(key, [report]);
    },
    addSession(session: Session): void {
      const { method, url, headers } = session.request;
      const announced = method === 'OPTIONS' ? headers.get('access-control-request-method') : undefined;
      const key = requestKey(announced ?? method, url);
      keys.set(session, key);
      if (announced) {
        preflights.set(key, (preflights.get(key) ?? new Set()).add(session));
        matchPreflights(key, groups.get(key)?.waitingReports ?? []);
      } else change(key, (twins) => twins.addSession(session));
    },
    removeSession(session: Session): void {
      const key = keys.get(session);
      if (key === undefined) return;
      if (preflights.get(key)?.delete(session)) matchPreflights(key, []);
      change(key, (twins) => twins.removeSession(session));
    },
    /**
     * While several tabs wait for one URL, response heads leave one at a time, so that the browser's report of each
     * names its tab beyond doubt. Any other response is not held.
     */
    takeTurn(session: Session, reportsArrived: () => Promise<void>): Promise<void> | undefined {
      const twins = groups.get(keys.get(session) ?? '');
      if (!twins?.has(session)) return undefined;
      if (twins.unclaimed.size === 0) return void twins.unclaimed.add(session);
      return (async () => {
        const deadline = performance.now() + TURN_MS;
        do await reportsArrived();
        while (twins.isContested && twins.unclaimed.size > 0 && performance.now() < deadline);
        if (twins.has(session)) twins.unclaimed.add(session);
      })();
    },
    /** Capture is off, so no outcome will come for these. */
    clear(): void {
      for (const collection of [groups, reports, preflights]) collection.clear();
    },
  };
}
