import * as z from 'zod';
import { call } from '../call.ts';
import { inheritedProxy } from '../settings/network.ts';

const nothing = z.object({});

/** What the browser says of its own traffic. `id` is the browser's name for one hop of a request. */
const report = z.discriminatedUnion('kind', [
  z.object({
    kind: z.literal('request'),
    id: z.string(),
    method: z.string(),
    url: z.string(),
    tabId: z.number(),
    pageId: z.string().optional(),
    resourceType: z.string(),
    initiator: z.string().optional(),
    /** Headers that the page set, which tell requests for one URL apart. */
    headers: z.array(z.tuple([z.string(), z.string()])).optional(),
  }),
  /** A response head arrived over the network. */
  z.object({ kind: z.literal('answered'), id: z.string() }),
  /** It failed, or the browser answered it from its own cache. */
  z.object({ kind: z.literal('dropped'), id: z.string() }),
  /** A navigation; sent again when its URL or title changes. */
  z.object({
    kind: z.literal('page'),
    page: z.object({
      id: z.string(),
      tabId: z.number(),
      url: z.string(),
      title: z.string().optional(),
      startedAt: z.number(),
    }),
  }),
]);

export type Report = z.output<typeof report>;
export type RequestReport = Extract<Report, { kind: 'request' }>;

/** What the toolbar shows. */
export interface Activity {
  /** In the capture that is being recorded. */
  sessions: number;
  /** Enabled rules. */
  rules: number;
  cache: boolean;
}

/** Calls that only the background makes, as it alone holds the browser's proxy setting. */
export const browserCalls = {
  'host.ping': call(nothing).returns(),
  /** Opens a listener for the browser. `upstream` is the proxy it used until now. */
  'capture.start': call(z.object({ upstream: inheritedProxy })).returns<{ port: number }>(),
  /** Opens a listener whose sessions all belong to one tab. */
  'capture.openTab': call(z.object({ tabId: z.number().int() })).returns<{ port: number }>(),
  'capture.closeTab': call(z.object({ tabId: z.number().int() })).returns(),
  /** Running sessions finish, and paused ones go on. */
  'capture.stop': call(nothing).returns(),
  /** `flushed` answers the `capture.flush` event with that number. */
  'capture.report': call(z.object({ reports: z.array(report), flushed: z.number().optional() })).returns(),
  /** Never returns: its progress is an `Activity`, at once and on each change. */
  'capture.watch': call(nothing).returns(),
  /** Opens two short-lived loopback listeners. `secureUrl` shows a fresh leaf from the root. */
  'probe.open': call(nothing).returns<{ id: number; secureUrl: string; plainPort: number }>(),
  /** `reached` tells a refused certificate from a request that never came. */
  'probe.close': call(z.object({ id: z.number() })).returns<{ reached: boolean }>(),
};
