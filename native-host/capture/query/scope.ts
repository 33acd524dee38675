import type { View } from '../../protocol/calls/sessions.ts';
import type { Row, SortColumn } from '../../protocol/row.ts';
import type { Page } from '../../protocol/session.ts';

/** The tab that a list is about, and every origin that it has shown. */
export interface Scope {
  tabId: number;
  origins: string[];
}

const originOf = (url: string): string => /^[^:/]+:\/\/[^/?#]*/.exec(url)?.[0].toLowerCase() ?? '';

export function scopeOf(tab: View['tab'], pages: Iterable<Page>): Scope | undefined {
  if (!tab) return undefined;
  const urls = [...pages].filter((page) => page.tabId === tab.id).map((page) => page.url);
  const origins = new Set([...urls, tab.origin ?? ''].map(originOf));
  origins.delete('');
  return { tabId: tab.id, origins: [...origins].sort() };
}

/** A service worker belongs to no tab, so its requests are known by the site that made them. */
export function scopeTest(scope: Scope | undefined): (row: Row) => boolean {
  if (!scope) return () => true;
  const origins = new Set(scope.origins);
  return (row) =>
    row.tabId === scope.tabId ||
    row.composed === true ||
    (row.tabId === -1 && origins.has(originOf(row.initiator ?? row.url)));
}

type Order = (a: Row, b: Row) => number;

/** Rows without a value come first, and rows that tie stay in start order. */
export function orderOf({ column, descending }: NonNullable<View['sort']>): Order {
  const byStart: Order = (a, b) => a.startedAt - b.startedAt || a.id - b.id;
  if (column === 'startedAt') return descending ? (a, b) => byStart(b, a) : byStart;
  const sign = descending ? -1 : 1;
  const keyOf = (row: Row) =>
    column === 'process' ? row.process?.name : row[column as Exclude<SortColumn, 'process'>];
  return (a, b) => {
    const [first, second] = [keyOf(a), keyOf(b)];
    if (first === second) return byStart(a, b);
    return first === undefined || (second !== undefined && first < second) ? -sign : sign;
  };
}
