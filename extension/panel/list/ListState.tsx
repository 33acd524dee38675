import { codeOf } from '../../../native-host/errors/errors.ts';
import { FORMAT_WORDS } from '../../../native-host/model/file-formats.ts';
import { switchCapture } from '../../controls/CaptureSwitch.tsx';
import { call, status } from '../../host-link/client.ts';
import { Explanation } from '../../ui/Advice.tsx';
import { Button } from '../../ui/Button.tsx';
import { EmptyState, Failed, Loading } from '../../ui/EmptyState.tsx';
import { formatCount, plural } from '../../ui/format.ts';
import { useAsync } from '../../ui/use-async.ts';
import { captureTitle } from '../captures/CaptureBanner.tsx';
import { canReloadTab, reloadTab } from '../shell/devtools.ts';
import { capture, showCapture } from '../state.ts';
import { allTabs, clearFilters, isFiltered, scopedToTab } from './query.ts';
import { captureState, outdated, reloadRows, rows, rowsError } from './rows.ts';

const clearButton = <Button onClick={clearFilters}>Clear the filter</Button>;
const liveButton = <Button onClick={() => showCapture()}>Back to the live capture</Button>;

function showAllTabs() {
  allTabs.value = true;
}

/** Each start of the browser begins a new capture, so the one before is worth offering. */
function LastCapture() {
  const { value } = useAsync((signal) => call('captures.list', {}, { signal }), []);
  const last = value?.captures.find(({ id, problem, sessions }) => id !== value.current && sessions && !problem);
  if (!last) return null;
  return (
    <Button label={`${captureTitle(last)}, ${plural(last.sessions, 'session')}`} onClick={() => showCapture(last.id)}>
      Reopen the last capture
    </Button>
  );
}

function ListFailed({ error }: { error: unknown }) {
  const ofFilter = ['slow-pattern', 'bad-filter'].includes(codeOf(error) ?? '');
  if (!ofFilter && capture.value === undefined)
    return <Failed title="The list did not load" error={error} onRetry={reloadRows} />;
  return (
    <EmptyState
      icon="warning"
      title={ofFilter ? 'The filter was stopped' : 'This capture did not open'}
      actions={ofFilter ? clearButton : liveButton}
    >
      <Explanation error={error} />
    </EmptyState>
  );
}

/** Why the list is empty, and what to do about it. */
export function ListState() {
  if (rowsError.value) return <ListFailed error={rowsError.value} />;
  if (!rows.value || rows.value.pending) return <Loading>Reading the capture…</Loading>;

  const { inScope, captured } = rows.value;
  const elsewhere = scopedToTab.value ? captured - inScope.total : 0;
  const allButton = elsewhere > 0 && (
    <Button onClick={showAllTabs}>Show {formatCount(elsewhere)} from elsewhere</Button>
  );

  if (inScope.total && (isFiltered.value || outdated.value)) {
    return (
      <EmptyState
        icon="filter"
        title="No session matches the filter"
        actions={
          <>
            {clearButton}
            {elsewhere > 0 && <Button onClick={showAllTabs}>Look in all tabs</Button>}
          </>
        }
      >
        It hides {plural(inScope.total, 'session')}. Plain words match the URL; <code>body:</code> and{' '}
        <code>header:</code> look inside.
      </EmptyState>
    );
  }
  if (capture.value !== undefined)
    return <EmptyState icon="history" title="This capture is empty" actions={liveButton} />;

  if (captureState.value?.stopped) {
    return (
      <EmptyState icon="stop" title="Nothing is being recorded">
        The message above says why, and what to do.
      </EmptyState>
    );
  }

  const state = status.value.capture;
  if (state === 'starting') return <Loading>Switching capture on…</Loading>;
  if (state === 'off') {
    return (
      <EmptyState
        icon="record"
        title="Capture is off"
        actions={
          <>
            <Button variant="primary" onClick={() => switchCapture(true)}>
              Start capturing
            </Button>
            {allButton}
            <LastCapture />
          </>
        }
      >
        Switch it on to send this browser’s traffic through Tapline, or drop a {FORMAT_WORDS.withResponses} file here.
      </EmptyState>
    );
  }
  return (
    <EmptyState
      icon="globe"
      title={scopedToTab.value ? 'Nothing from this tab yet' : 'Nothing captured yet'}
      actions={
        <>
          {canReloadTab() && (
            <Button variant="primary" onClick={reloadTab}>
              Reload the page
            </Button>
          )}
          {allButton}
          <LastCapture />
        </>
      }
    >
      Capture is on. Load a page to see its requests. What the browser takes from its own cache never crosses the wire.
    </EmptyState>
  );
}
