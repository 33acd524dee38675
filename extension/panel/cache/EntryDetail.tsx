import { useState } from 'preact/hooks';
import { type Header, headerValue } from '../../../native-host/http/headers.ts';
import type { CacheEntryDetail } from '../../../native-host/model/cache.ts';
import { formatSize } from '../../../native-host/text/quantities.ts';
import { call } from '../../host-link/client.ts';
import { Explanation } from '../../ui/Advice.tsx';
import { Button } from '../../ui/Button.tsx';
import { Failed, Loading } from '../../ui/EmptyState.tsx';
import { Field, Select } from '../../ui/fields.tsx';
import { Notice } from '../../ui/Notice.tsx';
import { toast } from '../../ui/toast.tsx';
import { useAsync } from '../../ui/use-async.ts';
import { CodeEditor } from '../code/CodeEditor.tsx';
import { languageOf } from '../code/language-of.ts';
import { splitHeaderLines } from '../composer/message-form.ts';
import { chosenEntry } from './state.ts';

interface AnswerFormProps {
  entry: CacheEntryDetail;
  repeat: number;
  readOnly: boolean;
  onSaved(): void;
}

function parseHeadersStrictly(text: string): Header[] {
  return splitHeaderLines(text).map(([name, value, line]) => {
    if (!/^\s*[^\s:]+\s*:/.test(line)) throw new Error(`"${line}" is not a header. Write Name: value.`);
    return [name, value];
  });
}

function AnswerForm({ entry: { id, answer, fields }, repeat, readOnly, onSaved }: AnswerFormProps) {
  const [draft, setDraft] = useState<{ status?: string; headers?: string; text?: string }>({});
  const [error, setError] = useState<unknown>();
  const headers = answer.headers.map(([name, value]) => `${name}: ${value}`).join('\n');
  const edit = (part: keyof typeof draft) =>
    readOnly ? undefined : (text: string) => setDraft((earlier) => ({ ...earlier, [part]: text }));

  async function save(event: Event) {
    event.preventDefault();
    try {
      if (!/^\d{3}$/.test(draft.status?.trim() ?? '200')) throw new Error('The status must have three digits.');
      await call('cache.edit', {
        id,
        repeat,
        status: draft.status === undefined ? undefined : Number(draft.status),
        headers: draft.headers === undefined ? undefined : parseHeadersStrictly(draft.headers),
        text: draft.text,
      });
      setError(undefined);
      toast('Saved. Replay serves it from now on.', { tone: 'success' });
      onSaved();
    } catch (refusal) {
      setError(refusal);
    }
  }

  const bodyLabel = answer.isConversation ? 'Conversation' : 'Body';
  return (
    <form class="view" onSubmit={save}>
      {/* biome-ignore lint/a11y/noNoninteractiveTabindex: a scrolling region must be reachable by keyboard */}
      <section class="cache-answer" aria-label="Recorded answer" tabIndex={0}>
        <Field label="Status" class="cache-status">
          <input
            inputMode="numeric"
            readOnly={readOnly || answer.isConversation}
            value={draft.status ?? answer.status}
            onInput={(event) => edit('status')?.(event.currentTarget.value)}
          />
        </Field>
        <div class="field">
          <span class="field-label">{bodyLabel}</span>
          {answer.text === undefined ? (
            <span class="muted">
              {formatSize(answer.size)}, too large or not text. To change it, replace its file in the folder of
              recordings.
            </span>
          ) : (
            <CodeEditor
              label={bodyLabel}
              language={answer.isConversation ? 'json' : languageOf(headerValue(answer.headers, 'content-type'))}
              value={draft.text ?? answer.text}
              onChange={edit('text')}
            />
          )}
        </div>
        <div class="field">
          <span class="field-label">Headers</span>
          <CodeEditor label="Response headers" value={draft.headers ?? headers} onChange={edit('headers')} />
        </div>
        {fields.length > 0 && (
          <div class="field">
            <span class="field-label">Request fields</span>
            <dl class="cache-fields mono">
              {fields.flatMap(([name, value]) => [<dt key={name}>{name}</dt>, <dd key={`${name}=`}>{value}</dd>])}
            </dl>
          </div>
        )}
      </section>
      {error !== undefined && (
        <Notice tone="error" banner>
          Not saved. <Explanation error={error} />
        </Notice>
      )}
      {Object.keys(draft).length > 0 && (
        <div class="cache-answer-actions">
          <Button
            onClick={() => {
              setDraft({});
              setError(undefined);
            }}
          >
            Discard
          </Button>
          <Button type="submit" variant="primary">
            Save
          </Button>
        </div>
      )}
    </form>
  );
}

interface Props {
  id: string;
  readOnly: boolean;
  onRemove(): void;
  onSaved(): void;
}

export function EntryDetail({ id, readOnly, onRemove, onSaved }: Props) {
  const [repeat, setRepeat] = useState(0);
  const load = async (signal: AbortSignal) => ({
    repeat,
    entry: await call('cache.entry', { id, repeat }, { signal }),
    loadedAt: performance.now(),
  });
  const { value, error, reload } = useAsync(load, [id, repeat], { keep: true });
  const statuses = value?.entry.statuses ?? [];
  const close = () => {
    chosenEntry.value = undefined;
  };

  return (
    <>
      <div class="toolbar">
        <Button icon="close" label="Close the recording" onClick={close} />
        <h2 class="cache-title ellipsis" title={id}>
          {value ? `${value.entry.method} ${value.entry.url}` : id}
        </h2>
        {statuses.length > 1 && (
          <Select
            label="Which repeat"
            value={String(repeat)}
            options={statuses.map((_, at) => ({ value: String(at), label: `Answer ${at + 1} of ${statuses.length}` }))}
            onChange={(chosen) => setRepeat(Number(chosen))}
          />
        )}
        {!readOnly && <Button icon="delete" label="Remove this recording" onClick={onRemove} />}
      </div>
      {error !== undefined && <Failed title="This recording cannot be read" error={error} onRetry={reload} />}
      {error === undefined && !value && <Loading />}
      {value && (
        <AnswerForm
          key={value.loadedAt}
          entry={value.entry}
          repeat={value.repeat}
          readOnly={readOnly}
          onSaved={() => {
            reload();
            onSaved();
          }}
        />
      )}
    </>
  );
}
