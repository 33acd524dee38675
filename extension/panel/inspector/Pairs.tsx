import type { ComponentChildren } from 'preact';
import { useState } from 'preact/hooks';
import { Button } from '../../ui/Button.tsx';
import { copyText } from '../../ui/clipboard.ts';
import { formatCount, plural } from '../../ui/format.ts';
import { openMenu } from '../../ui/Menu.tsx';
import { Marked } from './Marked.tsx';
import './Pairs.css';

const ROWS_AT_ONCE = 300;
const CHARACTERS_AT_ONCE = 2000;

function LongText({ text, query }: { text: string; query?: string }) {
  const [limit, setLimit] = useState(CHARACTERS_AT_ONCE);
  const end = Math.max(limit, query ? text.indexOf(query) + query.length : 0);
  if (!text) return <i class="muted">empty</i>;
  return (
    <>
      <Marked text={text.slice(0, end)} query={query} />
      {text.length > end && (
        <Button variant="link" onClick={() => setLimit(end * 10)}>
          … {plural(text.length - end, 'more character')}
        </Button>
      )}
    </>
  );
}

function offerCopy(event: MouseEvent, name: string, value: ComponentChildren) {
  if (typeof value !== 'string' || !getSelection()?.isCollapsed) return;
  event.preventDefault();
  openMenu(event, [
    { label: 'Copy value', run: () => copyText(value) },
    { label: 'Copy name and value', run: () => copyText(`${name}: ${value}`) },
  ]);
}

interface Props {
  /** A row whose value is undefined or false is left out. */
  pairs: readonly (readonly [name: string, value: ComponentChildren])[];
  /** Text to mark. */
  query?: string;
}

/** Names and values, side by side or, where there is no room, run together. */
export function Pairs({ pairs, query }: Props) {
  const [limit, setLimit] = useState(ROWS_AT_ONCE);
  const rows = pairs.filter(([, value]) => value !== undefined && value !== false);
  return (
    <>
      <dl class="pairs">
        {rows.slice(0, limit).map(([name, value], index) => (
          // biome-ignore lint/a11y/noStaticElementInteractions: a short cut; the text can be selected and copied too
          <div key={index} onContextMenu={(event) => offerCopy(event, name, value)}>
            <dt>
              <LongText text={name} query={query} />
            </dt>
            <dd>{typeof value === 'string' ? <LongText text={value} query={query} /> : value}</dd>
          </div>
        ))}
      </dl>
      {rows.length > limit && (
        <p class="inspector-line">
          <Button variant="link" onClick={() => setLimit(limit * 3)}>
            Show more ({formatCount(rows.length - limit)} left)
          </Button>
        </p>
      )}
    </>
  );
}
