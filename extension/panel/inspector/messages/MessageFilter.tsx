import type { ComponentChildren } from 'preact';

interface Props {
  text: string;
  onInput(text: string): void;
  summary: string;
  children?: ComponentChildren;
}

export function MessageFilter({ text, onInput, summary, children }: Props) {
  return (
    <div class="toolbar">
      {children}
      <input
        class="message-filter"
        aria-label="Filter the messages"
        placeholder="Filter"
        size={8}
        spellcheck={false}
        value={text}
        onInput={(event) => onInput(event.currentTarget.value)}
      />
      <span class="spacer" />
      <span class="muted">{summary}&nbsp;</span>
    </div>
  );
}
