import { formatCount } from '../../ui/format.ts';
import { MAX_ROWS, type Row, sharedEnds } from './difference.ts';

function Cell({ text, other, Mark }: { text?: string; other?: string; Mark: 'del' | 'ins' }) {
  if (text === undefined) {
    return (
      <td class="diff-absent">
        <span class="visually-hidden">absent</span>
      </td>
    );
  }
  if (text === other) return <td>{text}</td>;
  const [start, end] = sharedEnds(text, other ?? '');
  return (
    <td class={`diff-${Mark}`}>
      {text.slice(0, start)}
      <Mark>{text.slice(start, text.length - end)}</Mark>
      {text.slice(text.length - end)}
    </td>
  );
}

/** Rows side by side, with the stretch that differs marked. */
export function DiffTable({ label, rows, mono }: { label: string; rows: Row[]; mono?: boolean }) {
  return (
    <>
      <table class={mono ? 'diff mono' : 'diff'} aria-label={label}>
        <tbody>
          {rows.slice(0, MAX_ROWS).map(({ label, first, second }, index) => (
            <tr key={index}>
              <th scope="row">{label}</th>
              <Cell text={first} other={second} Mark="del" />
              <Cell text={second} other={first} Mark="ins" />
            </tr>
          ))}
        </tbody>
      </table>
      {rows.length > MAX_ROWS && (
        <p class="inspector-line">
          These are the first {formatCount(MAX_ROWS)} rows. For the rest, save both bodies and use a diff program.
        </p>
      )}
    </>
  );
}
