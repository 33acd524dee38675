import { escapePattern, MAX_QUERY } from './body/find.ts';

const MAX_MARKS = 200;

/** Text with each occurrence of `query` marked. */
export function Marked({ text, query }: { text: string; query?: string }) {
  if (!query) return <>{text}</>;
  const pieces = text.split(new RegExp(`(${escapePattern(query.slice(0, MAX_QUERY))})`, 'i'));
  const rest = pieces.splice(MAX_MARKS * 2).join('');
  return <>{[...pieces.map((piece, index) => (index % 2 ? <mark key={index}>{piece}</mark> : piece)), rest]}</>;
}
