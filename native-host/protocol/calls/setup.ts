import * as z from 'zod';
import { call } from '../call.ts';

/** Whether the browser that started this host accepts Tapline's certificates. */
export interface TrustStatus {
  /**
   * `unknown`: the store cannot be read or the profile found, so let the user go on, with a warning.
   * `unusable`: the root is damaged or expired, and `setup.trust` will not help.
   */
  state: 'trusted' | 'untrusted' | 'unknown' | 'unusable';
  /** One or two sentences for the user. */
  message: string;
  /** What to run in a terminal to reach `trusted`. It works as it is, with no `tapline` on PATH. */
  command: string;
  /** Whether `setup.trust` can do the same from here. */
  canTrust: boolean;
  /** Absent when the root is unusable. `domains` lists its name constraints, and is empty without any. */
  root?: { name: string; path: string; fingerprint: string; expires: string; domains: string[] };
  /** Firefox only: whether `network.proxy.allow_hijacking_localhost` is set, without which localhost is not captured. */
  capturesLocalhost?: boolean;
}

const asker = z.object({ family: z.enum(['chromium', 'firefox']) });

export const setupCalls = {
  'setup.status': call(asker).returns<TrustStatus>(),
  /** Adds the root to this browser's store. Call it only on the user's click. */
  'setup.trust': call(asker).returns<TrustStatus>(),
  /** Starts the demo site, which lives as long as this host, so that a first request needs no network. */
  'setup.demo': call(z.object({})).returns<{ url: string }>(),
};

export type SetupEvents = Record<never, never>;
