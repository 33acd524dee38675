import type { RowWindow, View } from '../../protocol/calls/sessions.ts';
import type { Row } from '../../protocol/row.ts';
import type { Matches } from './matches.ts';
import { orderOf } from './scope.ts';
import type { SessionIndex } from './session-index.ts';

/** A `data:` URL can be megabytes long. */
const MAX_URL_CHARACTERS = 2048;

/** A view's rows in order, with their totals, as they stood at one moment. */
export interface Listing {
  rows: Row[];
  totals: Pick<RowWindow, 'size' | 'inScope' | 'types' | 'start' | 'end'>;
  /** The first row of each page. */
  firstOfPage: Map<string, Row>;
  isRunning: boolean;
}

export function listingOf(
  matches: Matches,
  { types, sort = { column: 'startedAt', descending: false } }: View,
): Listing {
  const { inScope, found } = matches.current();
  const order = orderOf(sort);
  // Sorted in place, so that after a few new rows the next sort is one pass.
  found.sort((a, b) => order(a.row, b.row));
  const totals: Listing['totals'] = {
    size: 0,
    inScope: { total: inScope.length, size: 0 },
    types: {},
    start: 0,
    end: 0,
  };
  for (const { row } of inScope) totals.inScope.size += row.size;
  const listing: Listing = { rows: [], totals, firstOfPage: new Map(), isRunning: false };
  const isInTimeOrder = sort.column === 'startedAt' || sort.column === 'id';
  for (const { row } of found) {
    totals.types[row.type] = (totals.types[row.type] ?? 0) + 1;
    if (types.length && !types.includes(row.type)) continue;
    if (listing.rows.push(row) === 1 || row.startedAt < totals.start) totals.start = row.startedAt;
    totals.end = Math.max(totals.end, row.startedAt + (row.duration ?? 0));
    totals.size += row.size;
    listing.isRunning ||= row.state === 'running';
    if (isInTimeOrder && row.pageId && !listing.firstOfPage.has(row.pageId)) listing.firstOfPage.set(row.pageId, row);
  }
  return listing;
}

export function windowOf(
  index: SessionIndex,
  { rows, totals, firstOfPage, isRunning }: Listing,
  wanted: { offset: number | 'end'; limit: number },
): Omit<RowWindow, 'pending'> {
  const offset = wanted.offset === 'end' ? Math.max(rows.length - wanted.limit, 0) : wanted.offset;
  const shown = rows.slice(offset, offset + wanted.limit);
  const timings = new Map(
    index.capture.records(shown.map((row) => row.id)).map((record) => [record.id, record.timings]),
  );
  return {
    ...totals,
    end: isRunning ? Math.max(totals.end, Date.now()) : totals.end,
    offset,
    total: rows.length,
    captured: index.entries.size + index.unloaded,
    rows: shown.map((row) => ({
      ...row,
      url: row.url.slice(0, MAX_URL_CHARACTERS),
      path: row.path.slice(0, MAX_URL_CHARACTERS),
      timings: timings.get(row.id) ?? row.timings,
      navigation: row.pageId && firstOfPage.get(row.pageId) === row ? index.pages.get(row.pageId) : undefined,
    })),
  };
}
