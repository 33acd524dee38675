import type { ErrorInfo } from '../../native-host/errors/errors.ts';
import type { Failure } from '../../native-host/model/session.ts';
import type { Activity } from '../../native-host/protocol/calls/browser.ts';
import type { EventMessage, Notice, Reply } from '../../native-host/protocol/messages.ts';

/** Why Tapline cannot capture. `command` is set when running it in a terminal would fix the problem. */
export interface Problem extends ErrorInfo {
  command?: string;
}

/** The background's state, as every page sees it. */
export interface Status {
  /** `idle` means that nothing has needed the host. With `missing` and `failed`, `problem` says why. */
  host: 'idle' | 'connecting' | 'connected' | 'missing' | 'failed';
  /** Increases each time a host connects. Subscriptions end with their host, so start them again when this changes. */
  connection: number;
  hostPid?: number;
  hostVersion?: string;
  /** What this user types to run Tapline, as the last host reported it. */
  command?: string;
  capture: 'off' | 'starting' | 'on';
  /** The proxy's port while capture is on. */
  port?: number;
  /** Whether this browser accepted a certificate from the root when it was last asked. */
  trust: 'unknown' | 'trusted' | 'untrusted';
  /** Firefox sends localhost past every proxy until a preference is set. */
  localhostBypassed: boolean;
  /** The entries under "No proxy for", which Firefox also sends past every proxy. */
  bypassedHosts: string[];
  /** Why a tab shows the browser's error page, by the tab's id. */
  failedNavigations: Record<number, Failure>;
  /** The proxy that the browser used before capture, in words. */
  upstream?: string;
  problem?: Problem;
  /** There is one notice for each code, newest last. They stay until they are dismissed. */
  notices: Notice[];
  activity: Activity;
}

export const initialStatus: Status = {
  host: 'idle',
  connection: 0,
  capture: 'off',
  trust: 'unknown',
  localhostBypassed: false,
  bypassedHosts: [],
  failedNavigations: {},
  notices: [],
  activity: { sessions: 0, rules: 0, cache: false },
};

/** The code of the notice about tabs that can still reach local addresses after capture. */
export const EXPOSED_TABS = 'exposed-tabs';

export const PAGE_PORT = 'tapline-page';

/** Calls that the background answers itself. Firefox's panel has no other way to reach the browser's APIs. */
export interface Commands {
  'extension.setCapture': { on: boolean };
  /** A check that a page repeats by itself has `isRepeat`. */
  'extension.check': { isRepeat?: boolean };
  /** Never returns, and reports once when it is in force. The tab bypasses the browser's cache until it is cancelled. */
  'extension.disableCache': { tab: { id: number; origin?: string } };
  'extension.openTab': { url: string };
  'extension.dismiss': { code: string };
  'extension.reloadExposedTabs': Record<string, never>;
  'extension.openPage': { page: 'options' | 'welcome' };
}

export type ToPage = Reply | EventMessage | { type: 'status'; status: Status };
