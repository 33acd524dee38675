import { formatCount } from '../../../ui/format.ts';
import { Icon } from '../../../ui/Icon.tsx';
import { Marked } from '../Marked.tsx';
import { containerOf, glimpse, type Member, memberText } from './members.ts';
import type { Place, Tree } from './tree.ts';

const MAX_SHOWN = 400;

function Value({ tree, place, member, query }: { tree: Tree; place: Place; member: Member; query: string }) {
  const container = tree.branchAt(place)?.container;
  if (container) {
    const size = `${formatCount(container.count)}${container.closed ? '' : '+'}`;
    return <span class="muted">{member.kind === 'array' ? `[${size}]` : `{${size}}`}</span>;
  }
  if (containerOf(member)) return <span class="muted">{glimpse(tree.bytes, member)}</span>;
  const text = memberText(tree.bytes, member, MAX_SHOWN * 4);
  const shown = text.length > MAX_SHOWN ? `${text.slice(0, MAX_SHOWN)}…` : text;
  const look = member.kind === 'string' ? 'string' : /^[-\d]/.test(text) ? 'number' : 'keyword';
  return (
    <span class={`syntax-${look}`}>
      <Marked text={member.kind === 'string' ? JSON.stringify(shown) : shown} query={query} />
    </span>
  );
}

interface Props {
  id: string;
  tree: Tree;
  place: Place;
  selected: boolean;
  query: string;
  onClick(event: MouseEvent): void;
  onContextMenu(event: MouseEvent): void;
}

export function JsonRow({ tree, place, selected, query, ...rest }: Props) {
  const { parent, index } = place;
  const member = tree.member(place);
  const expanded = containerOf(member) && tree.branchAt(place) !== undefined;
  const isOnlyRoot = !parent.place && parent.container.count === 1;
  return (
    // biome-ignore lint/a11y/useFocusableInteractive: the tree keeps the focus, and names its active row
    <div
      class="json-row inspector-row"
      role="treeitem"
      aria-level={parent.depth + 1}
      aria-posinset={index + 1}
      aria-setsize={parent.container.count}
      aria-expanded={expanded}
      aria-selected={selected}
      style={{ paddingLeft: 4 + Math.min(parent.depth, 30) * 12 }}
      {...rest}
    >
      <span class="json-toggle">
        {expanded !== undefined && <Icon name={expanded ? 'chevron-down' : 'chevron-right'} size={12} />}
      </span>
      <span class="ellipsis">
        {!isOnlyRoot && (
          <>
            <span class={member.key === undefined ? 'muted' : 'syntax-name'}>
              {member.key === undefined ? (
                index
              ) : (
                <Marked text={member.key.slice(0, MAX_SHOWN) || '""'} query={query} />
              )}
            </span>
            {': '}
          </>
        )}
        <Value tree={tree} place={place} member={member} query={query} />
      </span>
    </div>
  );
}
