import { useEffect, useRef } from 'preact/hooks';
import { call } from '../host-link/client.ts';
import { askForText } from '../ui/ask.tsx';
import { Button } from '../ui/Button.tsx';
import { Checkbox } from '../ui/Checkbox.tsx';
import { explain } from '../ui/explain.ts';
import { toastError } from '../ui/toast.tsx';
import { useAsync } from '../ui/use-async.ts';
import { changeSettings } from './change-settings.ts';

const REFRESH_MS = 1500;

export function ProcessPicker({ pids }: { pids: number[] }) {
  const seen = useAsync((signal) => call('captureFilters.processes', {}, { signal }), [pids.join()], { keep: true });
  // By id, so that a row does not move under the pointer.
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
      {seen.error !== undefined && <div class="field-error">{explain(seen.error)}</div>}
      {seen.value?.length === 0 && <div class="muted">Programs are listed here once they have used the proxy.</div>}
      <Button variant="link" onClick={addById}>
        Add by id…
      </Button>
    </fieldset>
  );
}
