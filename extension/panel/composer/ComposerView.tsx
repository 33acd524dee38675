import { useState } from 'preact/hooks';
import { Button } from '../../ui/Button.tsx';
import { Notice } from '../../ui/Notice.tsx';
import { narrow } from '../../ui/narrow.ts';
import { toastError } from '../../ui/toast.tsx';
import { lazy } from '../shell/lazy.tsx';
import { compared, form, outcome, send, startFrom, startFromText, warnings } from './composer.ts';
import { MessageFields, onSubmitKey, RequestLine } from './MessageFields.tsx';
import type { MessageForm } from './message-form.ts';
import { OutcomeBar } from './OutcomeBar.tsx';
import { PasteDialog } from './PasteDialog.tsx';

const CompareView = lazy(async () => (await import('../compare/CompareView.tsx')).CompareView);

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

export function ComposerView() {
  const [isPasting, setPasting] = useState(false);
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
    <div class="view" onKeyDownCapture={onSubmitKey(send)}>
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
      {outcome.value && <OutcomeBar outcome={outcome.value} />}
      <MessageFields form={form.value} onChange={change} />
      {isPasting && <PasteDialog onClose={() => setPasting(false)} />}
    </div>
  );
}
