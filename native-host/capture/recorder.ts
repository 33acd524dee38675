import type { Settings } from '../protocol/settings.ts';
import type { Hooks, LogEvent } from '../proxy/hooks.ts';

export async function createRecorder(_context: { home: string; settings: Settings; log(event: LogEvent): void }) {
  const hooks: Hooks = {};
  return { hooks, apply(_settings: Settings): void {}, async close(): Promise<void> {} };
}
