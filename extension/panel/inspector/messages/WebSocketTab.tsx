import { useLayoutEffect, useState } from 'preact/hooks';
import { BINARY, CLOSE, OPCODE_NAMES, TEXT } from '../../../../native-host/http/websocket-opcodes.ts';
import type { MessageSummary } from '../../../../native-host/model/captures.ts';
import { fromBase64, toBase64 } from '../../../../native-host/text/base64.ts';
import { formatSize } from '../../../../native-host/text/quantities.ts';
import { call } from '../../../host-link/client.ts';
import { Explanation } from '../../../ui/Advice.tsx';
import { Badge } from '../../../ui/Badge.tsx';
import { Button } from '../../../ui/Button.tsx';
import { EmptyState, Failed, Loading } from '../../../ui/EmptyState.tsx';
import { Select } from '../../../ui/fields.tsx';
import { formatCount, formatTime, plural } from '../../../ui/format.ts';
import { Icon } from '../../../ui/Icon.tsx';
import { Notice } from '../../../ui/Notice.tsx';
import { toastError } from '../../../ui/toast.tsx';
import { useAsync } from '../../../ui/use-async.ts';
import type { InspectedSession, SearchTarget } from '../../state.ts';
import { ContentView } from '../body/ContentView.tsx';
import { saveFile } from '../body/save.ts';
import { hasControls, hex, startsAsUtf8, utf8 } from '../parse/bytes.ts';
import { Marked } from '../TabLayout.tsx';
import { BLANK_MESSAGE, MessageComposer, type MessageDraft, sendMessage } from './MessageComposer.tsx';
import { MessageFilter, MessageList } from './MessageList.tsx';
import { MAX_MATCHES, type MessageQuery, readMessage, type Socket, useMessages } from './use-messages.ts';

/** RFC 6455 §7.4.1. */
const CLOSE_CODES: Record<number, string> = {
  1000: 'normal',
  1001: 'going away',
  1002: 'protocol error',
  1003: 'unsupported data',
  1007: 'invalid data',
  1008: 'policy violation',
  1009: 'message too big',
  1010: 'extension missing',
  1011: 'server error',
  1012: 'restarting',
  1013: 'try again later',
};

/** One line about a WebSocket message, from its first bytes. */
function messagePreview(opcode: number, start: Uint8Array): string {
  if (opcode === CLOSE && start.length >= 2) {
    const code = (start[0] ?? 0) * 256 + (start[1] ?? 0);
    return [code, CLOSE_CODES[code] && `(${CLOSE_CODES[code]})`, utf8(start.subarray(2))].filter(Boolean).join(' ');
  }
  return opcode === TEXT || (startsAsUtf8(start) && !hasControls(start)) ? utf8(start) : hex(start.subarray(0, 64));
}

const EVERYTHING: MessageQuery = { text: '', direction: 'all' };
const DIRECTIONS = [
  { value: 'all', label: 'All' },
  { value: 'send', label: 'Sent' },
  { value: 'receive', label: 'Received' },
] as const;

function Cells({ message, query }: { message: MessageSummary; query: string }) {
  const { direction, opcode, data, size, time } = message;
  return (
    <>
      <span class={`message-${direction}`} role="img" aria-label={direction === 'send' ? 'Sent' : 'Received'}>
        <Icon name={direction === 'send' ? 'arrow-up' : 'arrow-down'} size={13} />
      </span>
      {opcode !== TEXT && <Badge>{OPCODE_NAMES[opcode] ?? `Opcode ${opcode}`}</Badge>}
      <span class="mono ellipsis spacer">
        <Marked text={messagePreview(opcode, fromBase64(data))} query={query} />
      </span>
      <span class="message-fact">{formatSize(size)}</span>
      <span class="message-fact">{formatTime(time)}</span>
    </>
  );
}

interface DetailProps {
  socket: Socket;
  index: number;
  target?: SearchTarget;
  /** Given while the socket is open. */
  onEdit?(draft: MessageDraft): void;
}

function MessageDetail({ socket, index, target, onEdit }: DetailProps) {
  const { value, error, reload } = useAsync(async (signal) => {
    const [bytes, { messages }] = await Promise.all([
      readMessage(socket, index, signal),
      call('sessions.messages', { ...socket, offset: index, limit: 1, preview: 0 }, { signal }),
    ]);
    return { content: { bytes, headers: [], charset: 'utf-8' }, ...messages[0] };
  }, []);
  if (error) return <Failed title="The message cannot be shown" error={error} onRetry={reload} />;
  if (!value) return <Loading />;
  const { content, direction = 'send', opcode, cut, size = 0 } = value;
  const isWhole = !cut && content.bytes.length >= size;
  const toDraft = (): MessageDraft =>
    opcode === TEXT
      ? { direction, format: 'text', content: utf8(content.bytes) }
      : { direction, format: 'base64', content: toBase64(content.bytes) };
  const actions = onEdit && isWhole && (opcode === TEXT || opcode === BINARY) && (
    <>
      <Button variant="plain" onClick={() => sendMessage(socket.id, toDraft()).catch(toastError)}>
        Resend
      </Button>
      <Button variant="plain" onClick={() => onEdit(toDraft())}>
        Edit and resend
      </Button>
    </>
  );
  const save = () => saveFile([content.bytes], `message-${index + 1}.${opcode === TEXT ? 'txt' : 'bin'}`);
  return (
    <>
      {!isWhole && (
        <Notice banner tone="warning">
          The message passed whole, but this is only its first part.
        </Notice>
      )}
      <ContentView content={content} target={target} summary={formatSize(size)} onSave={save} actions={actions} />
    </>
  );
}

export function WebSocketTab(shown: InspectedSession) {
  const { capture, session } = shown;
  const target = shown.target?.part === 'messages' ? shown.target : undefined;
  const [query, setQuery] = useState(EVERYTHING);
  const [draft, setDraft] = useState<MessageDraft>();
  const [near, setNear] = useState(0);
  const [selected, setSelected] = useState(target?.message);
  const { total, count, at, rowOf, filtered, searching, error, reload } = useMessages(shown, query, near);

  useLayoutEffect(() => {
    if (!target) return;
    setQuery(EVERYTHING);
    setSelected(target.message);
  }, [target]);

  if (error) return <Failed title="The messages cannot be shown" error={error} onRetry={reload} />;
  if (total === undefined) return <Loading />;
  const live = session.state === 'running';
  // A socket of another capture may still be open, but in another process.
  const canSend = live && capture === undefined && session.response !== undefined;
  const row = selected === undefined ? -1 : rowOf(selected);
  const matching = filtered ? `${formatCount(count)}${count >= MAX_MATCHES ? '+' : ''} of ` : '';
  const advice = live
    ? 'They show here as they pass.'
    : 'The socket closed without any. The Headers tab has its handshake.';
  const detail = selected !== undefined && row >= 0 && (
    <MessageDetail
      key={selected}
      socket={{ capture, id: session.id }}
      index={selected}
      target={target?.message === selected ? target : undefined}
      onEdit={canSend ? setDraft : undefined}
    />
  );
  return (
    <>
      {session.error && (
        <Notice banner tone="warning">
          <Explanation error={session.error} />
        </Notice>
      )}
      <MessageFilter
        text={query.text}
        onInput={(text) => setQuery({ ...query, text })}
        summary={`${matching}${plural(total, 'message')} · ${live ? 'open' : 'closed'}`}
      >
        <Select
          label="Direction"
          value={query.direction}
          options={DIRECTIONS}
          onChange={(direction) => setQuery({ ...query, direction })}
        />
        {canSend && (
          <Button variant="plain" icon="add" onClick={() => setDraft({ ...BLANK_MESSAGE })}>
            New message
          </Button>
        )}
      </MessageFilter>
      {count > 0 ? (
        <MessageList
          label="Messages"
          count={count}
          row={(index) => {
            const message = at(index);
            return message ? <Cells message={message} query={query.text} /> : '…';
          }}
          selected={row}
          onSelect={(index) => setSelected(filtered ? at(index)?.index : index)}
          onRange={setNear}
          live={live}
          detail={detail}
        />
      ) : searching ? (
        <Loading>Searching…</Loading>
      ) : (
        <EmptyState icon="socket" title="No messages">
          {total ? 'Change or clear the filter.' : advice}
        </EmptyState>
      )}
      {draft && (
        <MessageComposer id={session.id} initial={draft} isOpen={canSend} onClose={() => setDraft(undefined)} />
      )}
    </>
  );
}
