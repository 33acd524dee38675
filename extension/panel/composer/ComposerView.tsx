import { useEffect, useRef, useState } from 'preact/hooks';
import { codeOf } from '../../../native-host/errors/errors.ts';
import { formatDuration, formatSize } from '../../../native-host/text/quantities.ts';
import { Button } from '../../ui/Button.tsx';
import { Dialog } from '../../ui/Dialog.tsx';
import { explain } from '../../ui/explain.ts';
import { Field } from '../../ui/fields.tsx';
import { onSubmitKey } from '../../ui/keyboard.ts';
import { Notice } from '../../ui/Notice.tsx';
import { narrow } from '../../ui/narrow.ts';
import { remembered } from '../../ui/remembered.ts';
import { Split } from '../../ui/Split.tsx';
import { toastError } from '../../ui/toast.tsx';
import { lazy } from '../shell/lazy.tsx';
import { view } from '../state.ts';
import {
  compare,
  compared,
  form,
  inspect,
  type Outcome,
  outcome,
  send,
  source,
  startFrom,
  startFromText,
  toneOf,
  warnings,
} from './composer.ts';
import { MessageFields, RequestLine } from './MessageFields.tsx';
import type { MessageForm } from './message-form.ts';
import { explainEdit } from './message-form.ts';

const CompareView = lazy(async () => (await import('../compare/CompareView.tsx')).CompareView);

const Inspector = lazy(async () => (await import('../inspector/Inspector.tsx')).Inspector);

const share = remembered('composer.share', 0.5);
const responseTab = remembered('composer.tab', 'Response');

function change(patch: Partial<MessageForm>): void {
  form.value = { ...form.value, ...patch };
}

/** A URL has no spaces, so text with a space after its first word is a command or a request. */
function onPaste(event: ClipboardEvent): void {
  const text = event.clipboardData?.getData('text') ?? '';
  if (!/^\s*(([$%>] +)?curl(\.exe)?|printf|[A-Z]+)\s+\S/.test(text)) return;
  event.preventDefault();
  startFromText(text).catch(toastError);
}

function describeOutcome({ sent, error }: Outcome) {
  if (codeOf(error) === 'cancelled') return { tone: 'info', text: 'Cancelled.' } as const;
  if (error) return { tone: 'error', text: explainEdit(error) } as const;
  if (!sent) return { tone: 'info', text: 'Waiting for the response…' } as const;
  if (sent.error) return { tone: 'error', text: explain(sent.error) } as const;
  const text = `${`${sent.status} ${sent.statusText}`.trim()} · ${formatSize(sent.size)} · ${formatDuration(sent.duration)}`;
  return { tone: toneOf(sent), text } as const;
}

function OutcomeBar({ outcome }: { outcome: Outcome }) {
  const { from, sent, error, cancel } = outcome;
  const session = sent ?? outcome.started;
  const { tone, text } = describeOutcome(outcome);
  const actions = (
    <>
      {session && <Button onClick={() => inspect(session)}>Inspect</Button>}
      {session && from && <Button onClick={() => compare(from, session)}>Compare with the original</Button>}
      {!sent && !error && <Button onClick={cancel}>Cancel</Button>}
    </>
  );
  return (
    <Notice banner tone={tone} actions={actions}>
      {text}
    </Notice>
  );
}

function Response({ outcome: shown }: { outcome: Outcome }) {
  const session = shown.sent ?? shown.started;
  const close = () => {
    shown.cancel();
    outcome.value = undefined;
  };
  return (
    <>
      <OutcomeBar outcome={shown} />
      {session && (
        <Inspector label="Response" capture={session.capture} id={session.id} tab={responseTab} onClose={close} />
      )}
    </>
  );
}

function PasteDialog({ onClose }: { onClose(): void }) {
  const [text, setText] = useState('');
  const [error, setError] = useState<string>();
  return (
    <Dialog
      title="Start from pasted text"
      width={560}
      onClose={onClose}
      onSubmit={() => startFromText(text).then(onClose, (problem) => setError(explain(problem)))}
      actions={
        <>
          <Button onClick={onClose}>Cancel</Button>
          <Button type="submit" variant="primary" disabled={!text.trim()}>
            Fill in
          </Button>
        </>
      }
    >
      <Field
        label="A cURL command or a raw request"
        hint="It is only read: nothing is run and no file is opened."
        error={error}
      >
        <textarea
          class="mono"
          rows={7}
          spellcheck={false}
          placeholder="curl 'https://localhost:3000/api' -H 'Accept: application/json'"
          value={text}
          onInput={(event) => setText(event.currentTarget.value)}
        />
      </Field>
    </Dialog>
  );
}

export function ComposerView() {
  const [isPasting, setPasting] = useState(false);
  const box = useRef<HTMLDivElement>(null);
  const isShown = view.value === 'composer' && !compared.value && !isPasting;
  useEffect(() => {
    // Someone who steps through the views with the arrow keys must keep the focus.
    if (!isShown || document.activeElement?.matches('[role=tab]:focus-visible')) return;
    box.current?.querySelector<HTMLElement>('.message-url')?.focus();
  }, [isShown, source.value.draft]);

  if (compared.value) {
    const { from, to } = compared.value;
    const close = () => {
      compared.value = undefined;
    };
    return <CompareView capture={from.capture} secondCapture={to.capture} ids={[from.id, to.id]} onClose={close} />;
  }
  const dismissWarnings = () => {
    warnings.value = [];
  };
  function submit(event: Event) {
    event.preventDefault();
    void send();
  }
  return (
    <div class="view composer" ref={box} tabIndex={-1} onKeyDownCapture={onSubmitKey(send)}>
      <form class="toolbar" aria-label="Request" onSubmit={submit}>
        <RequestLine form={form.value} onChange={change} onPaste={onPaste} />
        <Button type="submit" variant="primary" icon="send" label="Send (Ctrl+Enter)" disabled={!form.value.url.trim()}>
          Send
        </Button>
        {!narrow.value && <span class="toolbar-divider" />}
        <Button variant="plain" icon="terminal" onClick={() => setPasting(true)}>
          Paste cURL or raw
        </Button>
        <Button variant="plain" icon="add" onClick={() => startFrom()}>
          New request
        </Button>
      </form>
      {warnings.value.length > 0 && (
        <Notice banner tone="warning" onDismiss={dismissWarnings}>
          {warnings.value.join(' ')}
        </Notice>
      )}
      <Split
        share={share}
        stacked={narrow.value}
        first={<MessageFields form={form.value} onChange={change} />}
        second={outcome.value && <Response outcome={outcome.value} />}
      />
      {isPasting && <PasteDialog onClose={() => setPasting(false)} />}
    </div>
  );
}
