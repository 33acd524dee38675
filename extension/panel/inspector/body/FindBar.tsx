import type { Ref } from 'preact';
import { Button } from '../../../ui/Button.tsx';
import { formatCount } from '../../../ui/format.ts';
import { MAX_HITS, MAX_QUERY } from './find.ts';
import type { Find } from './use-find.ts';

export function FindBar({ find, input, onClose }: { find: Find; input: Ref<HTMLInputElement>; onClose(): void }) {
  const { query, hits, index } = find;
  const count = hits?.length ?? 0;
  const place = `${formatCount(index + 1)} of ${formatCount(count)}${count === MAX_HITS ? '+' : ''}`;

  function onKeyDown(event: KeyboardEvent) {
    if (event.key === 'Enter') find.step(event.shiftKey ? -1 : 1);
    else if (event.key === 'Escape') onClose();
    else return;
    event.preventDefault();
    event.stopPropagation();
  }

  return (
    <div class="toolbar find-bar">
      <input
        ref={input}
        aria-label="Find in the content"
        placeholder="Find"
        spellcheck={false}
        maxLength={MAX_QUERY}
        value={query}
        onInput={(event) => find.type(event.currentTarget.value)}
        onKeyDown={onKeyDown}
      />
      <span class="muted" role="status">
        {query && hits && (count ? place : 'No matches')}
      </span>
      <Button icon="chevron-up" label="Previous match" disabled={!count} onClick={() => find.step(-1)} />
      <Button icon="chevron-down" label="Next match" disabled={!count} onClick={() => find.step(1)} />
      <Button icon="close" label="Close find" onClick={onClose} />
    </div>
  );
}
