import { useEffect, useRef } from 'preact/hooks';
import type { CaptureFilterSettings } from '../../native-host/schemas/settings.ts';
import { call } from '../host-link/client.ts';
import { settings } from '../host-link/settings.ts';
import { Explanation } from '../ui/Advice.tsx';
import { Button } from '../ui/Button.tsx';
import { askForText } from '../ui/Dialog.tsx';
import { Checkbox } from '../ui/fields.tsx';
import { plural } from '../ui/format.ts';
import { toastError } from '../ui/toast.tsx';
import { useAsync } from '../ui/use-async.ts';
import { changeSettings } from './change-settings.ts';
import { LeftOutCount } from './LeftOutCount.tsx';
import { SettingField, toHosts } from './SettingField.tsx';
import './CaptureFilters.css';

const REFRESH_MS = 1500;

function ProcessPicker({ pids }: { pids: number[] }) {
  const seen = useAsync((signal) => call('captureFilters.processes', {}, { signal }), [pids.join()], { keep: true });
  // Sort by process id, so that a refresh does not move a row under the pointer.
  const running = seen.value?.toSorted((a, b) => a.pid - b.pid) ?? [];
  const box = useRef<HTMLFieldSetElement>(null);
  useEffect(() => {
    const timer = setInterval(() => !document.hidden && box.current?.checkVisibility() && seen.reload(), REFRESH_MS);
    return () => clearInterval(timer);
  }, []);
  const ended = seen.value ? pids.filter((pid) => !running.some((one) => one.pid === pid)) : [];

  function choose(pid: number, isOn: boolean) {
    const others = pids.filter((other) => other !== pid);
    return changeSettings({ captureFilters: { pids: isOn ? [...others, pid] : others } });
  }

  async function addById() {
    const text = (await askForText({ title: 'Capture a process', label: 'Process id', action: 'Add' }))?.trim();
    if (text && /^[1-9]\d{0,8}$/.test(text)) await choose(Number(text), true);
    else if (text) toastError(new Error(`"${text}" is not a process id. Enter a number, such as 4312.`));
  }

  return (
    <fieldset class="process-picker" ref={box}>
      <legend class="field-label">Only these programs, and their children</legend>
      <div class="process-picker-list">
        {ended.map((pid) => (
          <Checkbox key={pid} checked onChange={(isOn) => choose(pid, isOn)}>
            Process {pid} <span class="field-error">has ended</span>
          </Checkbox>
        ))}
        {running.map(({ pid, name, parentOf }) => (
          <Checkbox key={pid} checked={pids.includes(pid)} onChange={(isOn) => choose(pid, isOn)}>
            {name || 'Process'}{' '}
            <span class="muted">
              {pid}
              {parentOf && `, which started ${parentOf}`}
            </span>
          </Checkbox>
        ))}
      </div>
      {seen.error !== undefined && (
        <div class="field-error">
          <Explanation error={seen.error} />
        </div>
      )}
      {seen.value?.length === 0 && <div class="muted">Programs are listed here once they have used the proxy.</div>}
      <Button variant="link" onClick={addById}>
        Add by id…
      </Button>
    </fieldset>
  );
}

function summary({ domains, pids, ignoreStatic }: CaptureFilterSettings): string {
  const parts = [
    domains.length > 1 ? plural(domains.length, 'host') : domains[0],
    pids.length > 0 && plural(pids.length, 'program'),
    ignoreStatic && 'no static files',
  ];
  return parts.filter(Boolean).join(', ') || 'none';
}

function Fields({ filters }: { filters: CaptureFilterSettings }) {
  return (
    <>
      <SettingField
        label="Only these hosts"
        hint="One a line; a pasted URL works too. Other hosts are not even decrypted."
        placeholder="*.example.com"
        value={filters.domains}
        toPatch={(text) => ({ captureFilters: { domains: toHosts(text) } })}
      />
      <ProcessPicker pids={filters.pids} />
      <Checkbox
        checked={filters.ignoreStatic}
        onChange={(ignoreStatic) => changeSettings({ captureFilters: { ignoreStatic } })}
      >
        Ignore static resources
      </Checkbox>
      {filters.ignoreStatic && (
        <div class="capture-filters-static">
          <SettingField
            label="File extensions"
            value={[filters.staticExtensions.join(' ')]}
            toPatch={(text) => ({ captureFilters: { staticExtensions: text.split(/[\s,;|]+/).filter(Boolean) } })}
          />
          <SettingField
            label="Parts of URLs, one a line"
            value={filters.staticFragments}
            toPatch={(text) => ({ captureFilters: { staticFragments: text.split(/\s+/).filter(Boolean) } })}
          />
        </div>
      )}
    </>
  );
}

/** The form of capture filters. With `compact` it is folded into one line, for the popup. */
export function CaptureFilters({ compact }: { compact?: boolean }) {
  const filters = settings.value?.captureFilters;
  if (!filters) return null;
  if (!compact) {
    return (
      <div class="capture-filters">
        <Fields filters={filters} />
        <LeftOutCount detailed />
      </div>
    );
  }
  return (
    <details class="capture-filters-fold">
      <summary>
        <span>Capture filters:</span>
        <span class="muted ellipsis spacer">{summary(filters)}</span>
        <LeftOutCount />
      </summary>
      <div class="capture-filters">
        <Fields filters={filters} />
      </div>
    </details>
  );
}
