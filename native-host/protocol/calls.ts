import type * as z from 'zod';
import type { ResultOf } from './call.ts';
import { type BreakpointEvents, breakpointCalls } from './calls/breakpoints.ts';
import { type CacheEvents, cacheCalls } from './calls/cache.ts';
import { type CaptureFilterEvents, captureFilterCalls } from './calls/capture-filters.ts';
import { type ComposerEvents, composerCalls } from './calls/composer.ts';
import { type ControlEvents, controlCalls } from './calls/control.ts';
import { type FileEvents, fileCalls } from './calls/files.ts';
import { type InspectEvents, inspectCalls } from './calls/inspect.ts';
import { type RuleEvents, ruleCalls } from './calls/rules.ts';
import { type SessionEvents, sessionCalls } from './calls/sessions.ts';
import { type SetupEvents, setupCalls } from './calls/setup.ts';

/** Every call that the host answers. Bytes travel as base64. */
export const calls = {
  ...controlCalls,
  ...sessionCalls,
  ...inspectCalls,
  ...fileCalls,
  ...setupCalls,
  ...captureFilterCalls,
  ...cacheCalls,
  ...ruleCalls,
  ...breakpointCalls,
  ...composerCalls,
};

export type CallName = keyof typeof calls;
export type Params<Name extends CallName> = z.input<(typeof calls)[Name]['params']>;
export type Result<Name extends CallName> = ResultOf<(typeof calls)[Name]>;

/** Every event that the host sends, by name. */
export type Events = ControlEvents &
  SessionEvents &
  InspectEvents &
  FileEvents &
  SetupEvents &
  CaptureFilterEvents &
  CacheEvents &
  RuleEvents &
  BreakpointEvents &
  ComposerEvents;
export type EventName = keyof Events;
