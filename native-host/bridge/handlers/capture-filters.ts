import type { captureFilterCalls } from '../../protocol/calls/capture-filters.ts';
import type { Handlers, Host } from '../host.ts';

export function captureFilterHandlers(host: Host): Handlers<typeof captureFilterCalls> {
  const filters = host.engine.captureFilters;
  filters.onChange(() => host.emit('captureFilters.leftOut', filters.leftOut()), host.closed);
  return {
    'captureFilters.leftOut': filters.leftOut,
    'captureFilters.processes': filters.processes,
  };
}
