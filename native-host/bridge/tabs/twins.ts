import type { Outcome, RequestReport } from '../../protocol/calls/browser.ts';
import type { Session } from '../../proxy/session/session.ts';

/** Bounds the work per session when thousands of requests for one URL are queued. */
const MAX_CANDIDATES = 64;

/** How well a report fits a session; -1 if it cannot be that session's. */
function likeness(report: RequestReport, { request }: Session): number {
  const headers = report.headers ?? [];
  if (headers.some(([name, value]) => request.headers.get(name) !== value)) return -1;
  const source = request.headers.get('origin') ?? request.headers.get('referer');
  return 2 * headers.length + (`${source}/`.startsWith(`${report.initiator}/`) ? 1 : 0);
}

/** The earliest of the best. */
function best<Item>(items: Iterable<Item>, score: (item: Item) => number): Item | undefined {
  let found: Item | undefined;
  let top = -1;
  let seen = 0;
  for (const item of items) {
    const points = score(item);
    if (points > top) [found, top] = [item, points];
    if (++seen === MAX_CANDIDATES) break;
  }
  return found;
}

/**
 * The open requests and sessions that share one method and URL. They are paired by their headers and then in order,
 * which is a guess when they are alike. The browser's word that a response arrived settles it.
 */
export class Twins {
  readonly #freeReports = new Set<RequestReport>();
  readonly #freeSessions = new Set<Session>();
  readonly #sessionOf = new Map<RequestReport, Session>();
  readonly #reportOf = new Map<Session, RequestReport>();
  readonly #openByTab = new Map<number, number>();
  readonly #assign: (session: Session, report: RequestReport) => void;
  /** Sessions whose response head has left, and that the browser has not yet claimed. */
  readonly unclaimed = new Set<Session>();

  constructor(assign: (session: Session, report: RequestReport) => void) {
    this.#assign = assign;
  }

  get isEmpty(): boolean {
    return this.#openByTab.size + this.#freeSessions.size + this.unclaimed.size === 0;
  }

  /** More than one tab is waiting for this URL. */
  get isContested(): boolean {
    return this.#openByTab.size > 1;
  }

  /** Requests that have not reached the proxy yet. */
  get waitingReports(): Iterable<RequestReport> {
    return this.#freeReports;
  }

  has(session: Session): boolean {
    return this.#freeSessions.has(session) || this.#reportOf.has(session);
  }

  addReport(report: RequestReport): void {
    this.#count(report, 1);
    this.#offerReport(report);
  }

  addSession(session: Session): void {
    const report = best(this.#freeReports, (candidate) => likeness(candidate, session));
    if (report) this.#pair(session, report);
    else this.#freeSessions.add(session);
  }

  /** The session keeps its tab. Its request stays open, as the browser may send it again. */
  removeSession(session: Session): void {
    this.#freeSessions.delete(session);
    this.unclaimed.delete(session);
    const report = this.#reportOf.get(session);
    if (!report) return;
    this.#unpair(session, report);
    this.#offerReport(report);
  }

  /** The request is over. Whichever session it really was gets its tab, and the one it displaces is paired anew. */
  settle(report: RequestReport, outcome: Outcome): void {
    const guess = this.#sessionOf.get(report);
    const session = this.#sessionFor(report, outcome, guess);
    this.#count(report, -1);
    this.#freeReports.delete(report);
    if (guess) this.#unpair(guess, report);
    if (session) {
      this.removeSession(session);
      this.#assign(session, report);
    }
    if (guess && guess !== session) this.addSession(guess);
  }

  #sessionFor(report: RequestReport, outcome: Outcome, guess: Session | undefined): Session | undefined {
    if (outcome === 'failed') return guess?.state === 'running' && this.isContested ? undefined : guess;
    // A revalidated response counts as cached, though a session carried its 304.
    const carried = (session: Session) => outcome === 'answered' || session.response?.status === 304;
    if (guess && this.unclaimed.has(guess) && carried(guess) && !this.isContested) return guess;
    const newestFirst = [...this.unclaimed].reverse();
    const claimed = best(newestFirst, (session) => (carried(session) ? likeness(report, session) : -1));
    return claimed ?? (outcome === 'answered' ? (guess ?? newestFirst[0]) : undefined);
  }

  #offerReport(report: RequestReport): void {
    const session = best(this.#freeSessions, (candidate) => likeness(report, candidate));
    if (session) this.#pair(session, report);
    else this.#freeReports.add(report);
  }

  #pair(session: Session, report: RequestReport): void {
    this.#freeReports.delete(report);
    this.#freeSessions.delete(session);
    this.#sessionOf.set(report, session);
    this.#reportOf.set(session, report);
    this.#assign(session, report);
  }

  #unpair(session: Session, report: RequestReport): void {
    this.#sessionOf.delete(report);
    this.#reportOf.delete(session);
  }

  #count({ tabId }: RequestReport, change: number): void {
    const open = (this.#openByTab.get(tabId) ?? 0) + change;
    if (open > 0) this.#openByTab.set(tabId, open);
    else this.#openByTab.delete(tabId);
  }
}
