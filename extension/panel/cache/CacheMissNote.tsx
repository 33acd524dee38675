import type { CacheDifference, CacheMiss } from '../../../native-host/protocol/cache-miss.ts';
import { changeSettings } from '../../controls/change-settings.ts';
import { settings } from '../../host-link/settings.ts';
import { Button } from '../../ui/Button.tsx';
import { Notice } from '../../ui/Notice.tsx';
import { toast } from '../../ui/toast.tsx';
import { showView } from '../state.ts';
import './CacheMissNote.css';
import { chosenEntry } from './state.ts';

function Value({ text }: { text: string | undefined }) {
  if (text) return <td class="mono">{text}</td>;
  return <td class="muted">{text === undefined ? 'absent' : 'empty'}</td>;
}

function IgnoreButton({ pattern }: { pattern: string }) {
  const ignored = settings.value?.cache.ignoreFields;
  const isIgnored = ignored?.includes(pattern) ?? false;

  async function toggle() {
    const ignoreFields = isIgnored ? ignored?.filter((other) => other !== pattern) : [...(ignored ?? []), pattern];
    if ((await changeSettings({ cache: { ignoreFields } })) && !isIgnored) {
      toast(`The cache now ignores ${pattern}. Send the request again.`, { tone: 'success' });
    }
  }

  return (
    <Button disabled={!ignored} label={`${isIgnored ? 'Stop ignoring' : 'Ignore'} ${pattern}`} onClick={toggle}>
      {isIgnored ? 'Stop ignoring' : 'Ignore this field'}
    </Button>
  );
}

function Differences({ differences }: { differences: CacheDifference[] }) {
  return (
    <table aria-label="What differs">
      <thead>
        <tr>
          <th>Field</th>
          <th>Recorded</th>
          <th>Requested</th>
          <td />
        </tr>
      </thead>
      <tbody>
        {differences.map(({ field, recorded, requested, ignore }) => (
          <tr key={field}>
            <th scope="row" class="mono">
              {field}
            </th>
            <Value text={recorded} />
            <Value text={requested} />
            <td>{ignore && <IgnoreButton pattern={ignore} />}</td>
          </tr>
        ))}
      </tbody>
    </table>
  );
}

/** Why a replayed request had no answer, and the way to one. */
export function CacheMissNote({ miss: { nearest, problem } }: { miss: CacheMiss }) {
  function showNearest() {
    chosenEntry.value = nearest?.id;
    showView('cache');
  }

  return (
    <div class="cache-miss">
      <Notice tone="warning">
        <b>Not in the cache.</b> {problem ?? (nearest ? '' : 'The cache is empty.')} To record this request, switch the
        cache to Auto or Record and send it again.
      </Notice>
      {nearest && (
        <>
          <p>
            The nearest recording is{' '}
            <span class="mono">
              {nearest.method} {nearest.url}
            </span>{' '}
            <Button variant="link" onClick={showNearest}>
              Show it
            </Button>
          </p>
          <Differences differences={nearest.differences} />
          {nearest.more && <p class="muted">And {nearest.more} more.</p>}
        </>
      )}
    </div>
  );
}
