import type { SnippetFormat } from '../../../native-host/protocol/calls/inspect.ts';
import { call } from '../../host-link/client.ts';
import { copyText } from '../../ui/clipboard.ts';
import type { MenuItem } from '../../ui/Menu.tsx';
import { toast } from '../../ui/toast.tsx';

const LABELS: [SnippetFormat, string][] = [
  ['curl', 'cURL (POSIX)'],
  ['curl-windows', 'cURL (Windows)'],
  ['fetch', 'fetch'],
  ['powershell', 'PowerShell'],
];

export function copyAsItems(capture: string | undefined, ids: readonly number[]): MenuItem[] {
  return LABELS.map(([format, label]) => ({
    label: `Copy as ${label}`,
    async run() {
      const { text, warnings } = await call('inspect.snippet', { capture, ids: [...ids], format });
      await copyText(text, `Copied as ${label}`);
      if (warnings.length) toast(warnings.join(' '), { tone: 'warning' });
    },
  }));
}
