import { useEffect, useState } from 'preact/hooks';
import { urlParts } from '../../../native-host/http/url-parts.ts';
import type { Paused, PausePoint } from '../../../native-host/model/draft.ts';
import { status } from '../../host-link/client.ts';
import { Explanation } from '../../ui/Advice.tsx';
import { Badge } from '../../ui/Badge.tsx';
import { Button } from '../../ui/Button.tsx';
import { EmptyState } from '../../ui/EmptyState.tsx';
import { narrow } from '../../ui/narrow.ts';
import { remembered } from '../../ui/remembered.ts';
import { Split } from '../../ui/Split.tsx';
import './BreakpointsView.css';
import { Checkbox, Select } from '../../ui/fields.tsx';
import { Notice } from '../../ui/Notice.tsx';
import { Switch } from '../../ui/Switch.tsx';
import { FilterInput } from '../filter/FilterInput.tsx';
import { inspectedTab } from '../state.ts';
import {
  addPoint,
  armed,
  continueAll,
  isMessage,
  isOn,
  keyOf,
  PAUSE_NAMES,
  points,
  removePoint,
  switchPoint,
  thisTabOnly,
} from './breakpoints.ts';
import { PausedEditor, type Unsent } from './PausedEditor.tsx';
import { paused } from './paused.ts';

const share = remembered('breakpoints.share', 0.3);
const pausedKey = ({ id, on }: Paused): string => `${id} ${on}`;

const PAUSE_CHOICES = [
  { value: 'request', label: 'Requests' },
  { value: 'response', label: 'Responses' },
  { value: 'send', label: 'Sent messages' },
  { value: 'receive', label: 'Received messages' },
] as const;

function AddBreakpoint() {
  const [filter, setFilter] = useState('');
  const [on, setOn] = useState<PausePoint>('request');
  const [error, setError] = useState<unknown>();
  function add() {
    try {
      addPoint({ filter: filter.trim(), on });
      setFilter('');
      setError(undefined);
    } catch (problem) {
      setError(problem);
    }
  }
  const scope = (checked: boolean) => {
    thisTabOnly.value = checked;
  };
  return (
    <>
      <div class="toolbar breakpoint-add">
        <Select<PausePoint> label="What to pause" value={on} options={PAUSE_CHOICES} onChange={setOn} />
        <FilterInput
          label="Breakpoint filter"
          placeholder="All, or a filter: method:POST /api"
          value={filter}
          onInput={setFilter}
          onEnter={add}
        />
        <Button variant="plain" icon="add" onClick={add}>
          Add breakpoint
        </Button>
        {inspectedTab.value && (
          <Checkbox checked={thisTabOnly.value} onChange={scope}>
            This tab only
          </Checkbox>
        )}
      </div>
      {error !== undefined && (
        <Notice banner tone="error" onDismiss={() => setError(undefined)}>
          <Explanation error={error} />
        </Notice>
      )}
    </>
  );
}

function BreakpointList() {
  return (
    <ul aria-label="Breakpoints">
      {points.value.map((point) => {
        const name = `${PAUSE_NAMES[point.on]}s: ${point.filter || 'all'}`;
        return (
          <li key={keyOf(point)} class="breakpoint" data-armed={armed.value.has(keyOf(point))}>
            <Switch hideLabel label={`Pause ${name}`} checked={isOn(point)} onChange={(on) => switchPoint(point, on)} />
            <Badge>{PAUSE_NAMES[point.on]}</Badge>
            <span class={`ellipsis spacer ${point.filter ? 'mono' : ''}`} title={point.filter}>
              {point.filter || `Every ${PAUSE_NAMES[point.on]}`}
            </span>
            <Button icon="close" label={`Remove the breakpoint on ${name}`} onClick={() => removePoint(point)} />
          </li>
        );
      })}
    </ul>
  );
}

function NothingPaused() {
  const next =
    status.value.capture !== 'on'
      ? 'Switch capture on, then use the page.'
      : armed.value.size
        ? 'Use the page. Whatever matches will wait here for your edits.'
        : 'Switch a breakpoint on.';
  return (
    <EmptyState icon="pause" title="Nothing is paused">
      {next}
    </EmptyState>
  );
}

export function BreakpointsView() {
  const [chosen, choose] = useState<string>();
  const [unsent, setUnsent] = useState<Record<string, Unsent>>({});
  const sessions = paused.value;
  const current = sessions.find((session) => pausedKey(session) === chosen) ?? sessions[0];
  // Edits are dropped once their session is no longer paused, because a restarted host uses the same ids again.
  useEffect(() => {
    const keys = new Set(sessions.map(pausedKey));
    setUnsent((all) => Object.fromEntries(Object.entries(all).filter(([key]) => keys.has(key))));
  }, [sessions]);

  const lists = (
    <div class="breakpoint-lists">
      {sessions.length > 0 && (
        <>
          <div class="breakpoint-heading">
            <h2 class="spacer">Paused</h2>
            <Button variant="link" onClick={continueAll}>
              Continue all unchanged
            </Button>
          </div>
          <ul aria-label="Paused sessions">
            {sessions.map((session) => (
              <li key={pausedKey(session)}>
                <button
                  type="button"
                  class="breakpoint"
                  aria-current={session === current}
                  title={session.url}
                  onClick={() => choose(pausedKey(session))}
                >
                  <Badge tone="warning">{isMessage(session.on) ? 'WS' : (session.status ?? session.method)}</Badge>
                  <span class="ellipsis">{urlParts(session.url).path}</span>
                  <span class="muted">{PAUSE_NAMES[session.on]}</span>
                </button>
              </li>
            ))}
          </ul>
        </>
      )}
      <h2 class="breakpoint-heading">Breakpoints</h2>
      <BreakpointList />
    </div>
  );
  const editor = current && (
    <PausedEditor
      key={pausedKey(current)}
      session={current}
      unsent={unsent[pausedKey(current)] ?? {}}
      onChange={(edits) => setUnsent((all) => ({ ...all, [pausedKey(current)]: edits }))}
    />
  );
  return (
    <div class="view">
      <AddBreakpoint />
      {points.value.length === 0 && !current ? (
        <EmptyState icon="pause" title="No breakpoints">
          A breakpoint pauses a request, a response or a WebSocket message so that you can edit it. Add one above, or
          right-click a session.
        </EmptyState>
      ) : (
        <Split share={share} stacked={narrow.value} first={lists} second={editor ?? <NothingPaused />} />
      )}
    </div>
  );
}
