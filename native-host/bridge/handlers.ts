import type { calls } from '../protocol/calls.ts';
import { breakpointHandlers } from './handlers/breakpoints.ts';
import { cacheHandlers } from './handlers/cache.ts';
import { captureFilterHandlers } from './handlers/capture-filters.ts';
import { composerHandlers } from './handlers/composer.ts';
import { controlHandlers } from './handlers/control.ts';
import { fileHandlers } from './handlers/files.ts';
import { inspectHandlers } from './handlers/inspect.ts';
import { ruleHandlers } from './handlers/rules.ts';
import { sessionHandlers } from './handlers/sessions.ts';
import { setupHandlers } from './handlers/setup.ts';
import type { Handlers, Host } from './host.ts';

export const createHandlers = (host: Host): Handlers<typeof calls> => ({
  ...controlHandlers(host),
  ...sessionHandlers(host),
  ...inspectHandlers(host),
  ...fileHandlers(host),
  ...setupHandlers(host),
  ...captureFilterHandlers(host),
  ...cacheHandlers(host),
  ...ruleHandlers(host),
  ...breakpointHandlers(host),
  ...composerHandlers(host),
});
