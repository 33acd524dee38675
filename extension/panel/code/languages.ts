import { foldService, StreamLanguage } from '@codemirror/language';
import type { Extension } from '@codemirror/state';
import type { Language } from './language-of.ts';

const graphql = StreamLanguage.define({
  token(stream) {
    if (stream.eatSpace()) return null;
    if (stream.match(/^#.*/)) return 'comment';
    if (stream.match(/^"(?:[^"\\]|\\.)*"?/)) return 'string';
    if (stream.match(/^-?\d[\d.eE+-]*/)) return 'number';
    if (stream.match(/^[$@]\w+/)) return 'attributeName';
    if (stream.match(/^(?:query|mutation|subscription|fragment|on|true|false|null)\b/)) return 'keyword';
    if (stream.match(/^[A-Z]\w*/)) return 'typeName';
    if (stream.match(/^\w+/)) return 'propertyName';
    stream.next();
    return null;
  },
});

/** Folds from a line that ends in a brace to the brace at the same indentation. */
const foldBraces = foldService.of(({ doc }, start) => {
  const first = doc.lineAt(start);
  if (!first.text.endsWith('{')) return null;
  const closing = `${' '.repeat(first.text.search(/\S/))}}`;
  for (let number = first.number + 1; number <= Math.min(doc.lines, first.number + 5000); number++) {
    const line = doc.line(number);
    if (line.text.startsWith(closing)) return { from: first.to, to: line.from + closing.length - 1 };
  }
  return null;
});

/** Headers, after a start line or without one, up to the first empty line. */
const http = StreamLanguage.define({
  startState: () => ({ place: 'start' }),
  blankLine(state) {
    if (state.place === 'headers') state.place = 'body';
  },
  token(stream, state) {
    if (state.place !== 'body' && stream.sol() && stream.match(/^:?[^\s:]+:/)) {
      state.place = 'headers';
      return 'propertyName';
    }
    stream.skipToEnd();
    if (state.place !== 'start') return null;
    state.place = 'headers';
    return 'keyword';
  },
});

/** Each grammar loads when it is first shown. */
export const grammars: Record<Language, () => Promise<Extension>> = {
  json: async () => (await import('@codemirror/lang-json')).json(),
  html: async () => (await import('@codemirror/lang-html')).html({ autoCloseTags: false }),
  xml: async () => (await import('@codemirror/lang-xml')).xml({ autoCloseTags: false }),
  css: async () => (await import('@codemirror/lang-css')).css(),
  javascript: async () => (await import('@codemirror/lang-javascript')).javascript({ jsx: true }),
  graphql: async () => [graphql, foldBraces],
  http: async () => http,
  text: async () => [],
};
