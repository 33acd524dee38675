import { defaultKeymap, history, historyKeymap } from '@codemirror/commands';
import {
  bracketMatching,
  foldGutter,
  foldKeymap,
  HighlightStyle,
  indentOnInput,
  syntaxHighlighting,
} from '@codemirror/language';
import { closeSearchPanel, search, searchKeymap } from '@codemirror/search';
import { Compartment, EditorState, type Extension, StateEffect, StateField } from '@codemirror/state';
import { Decoration, EditorView, highlightSpecialChars, keymap, lineNumbers, placeholder } from '@codemirror/view';
import { tags } from '@lezer/highlight';
import type { Language } from './language-of.ts';
import { grammars } from './languages.ts';

export interface EditorOptions {
  label: string;
  language: Language;
  readOnly: boolean;
  wrap: boolean;
  placeholder?: string;
  /** The view around the editor has a find bar, and gets the key for it. */
  ownFind?: boolean;
}

export interface TextRange {
  from: number;
  to: number;
}

const colours = HighlightStyle.define([
  { tag: [tags.keyword, tags.bool, tags.null, tags.atom, tags.tagName, tags.typeName], class: 'syntax-keyword' },
  { tag: [tags.string, tags.regexp, tags.attributeValue], class: 'syntax-string' },
  { tag: [tags.number, tags.color, tags.unit], class: 'syntax-number' },
  { tag: [tags.propertyName, tags.attributeName, tags.className], class: 'syntax-name' },
  { tag: [tags.comment, tags.meta], class: 'syntax-comment' },
]);

const showHit = StateEffect.define<TextRange | undefined>();
const hitMark = Decoration.mark({ tagName: 'mark', class: 'code-hit' });
const hit = StateField.define({
  create: () => Decoration.none,
  update(marks, { effects, changes }) {
    const effect = effects.find((each) => each.is(showHit));
    if (!effect) return marks.map(changes);
    const range: TextRange | undefined = effect.value;
    return range && range.to > range.from ? Decoration.set(hitMark.range(range.from, range.to)) : Decoration.none;
  },
  provide: (field) => EditorView.decorations.from(field),
});

/** Text comes back with the line ends that it had: an edit to one line of a body must not change the others. */
function keepLineEnds(text: string): Extension {
  const lineEnd = text.includes('\r\n') && !/(?<!\r)\n/.test(text) ? '\r\n' : '\n';
  return [
    EditorState.lineSeparator.of(lineEnd),
    EditorView.clipboardInputFilter.of((pasted) => pasted.replace(/\r?\n/g, lineEnd)),
  ];
}

export type Editor = ReturnType<typeof createEditor>;

export function createEditor(parent: HTMLElement, onChange: (text: string) => void) {
  const view = new EditorView({ parent });
  const configurable = new Compartment();
  let shown: string | undefined;
  let configured: Extension = [];
  let latest: EditorOptions | undefined;

  const common = [
    lineNumbers(),
    foldGutter({ openText: '▾', closedText: '▸' }),
    highlightSpecialChars(),
    history(),
    indentOnInput(),
    bracketMatching(),
    syntaxHighlighting(colours),
    hit,
    // Escape closes the find panel, and must not go on to close the view around it.
    keymap.of([{ key: 'Escape', run: closeSearchPanel, scope: 'editor search-panel', stopPropagation: true }]),
    // Tab is left unbound, so that the keyboard can leave the editor.
    keymap.of([...defaultKeymap, ...historyKeymap, ...foldKeymap]),
    EditorView.updateListener.of(({ docChanged, state }) => {
      if (!docChanged) return;
      shown = state.sliceDoc();
      onChange(shown);
    }),
  ];

  function reconfigure(extension: Extension): void {
    configured = extension;
    view.dispatch({ effects: configurable.reconfigure(extension) });
  }

  return {
    async configure(options: EditorOptions): Promise<void> {
      latest = options;
      const plain = [
        EditorState.readOnly.of(options.readOnly),
        EditorView.contentAttributes.of({ 'aria-label': options.label, tabindex: '0' }),
        options.wrap ? EditorView.lineWrapping : [],
        options.placeholder ? placeholder(options.placeholder) : [],
        options.ownFind ? [] : [search({ top: true }), keymap.of(searchKeymap)],
      ];
      reconfigure(plain);
      const grammar = await grammars[options.language]();
      if (latest === options) reconfigure([plain, grammar]);
    },
    setText(text: string): void {
      if (text === shown) return;
      // A stream that grows keeps its place, its folds and its selection.
      if (view.state.readOnly && shown && text.startsWith(shown)) {
        view.dispatch({ changes: { from: view.state.doc.length, insert: text.slice(shown.length) } });
        return;
      }
      shown = text;
      view.setState(
        EditorState.create({ doc: text, extensions: [common, keepLineEnds(text), configurable.of(configured)] }),
      );
    },
    /** Marks a range of the text as it was given, and scrolls to it. */
    reveal(range: TextRange | undefined): void {
      // The editor counts a CRLF as one place.
      const place = (offset: number) =>
        view.state.lineBreak === '\n' ? offset : (shown ?? '').slice(0, offset).replaceAll('\r\n', '\n').length;
      const clamp = (offset: number) => Math.min(place(offset), view.state.doc.length);
      if (!range) {
        view.dispatch({ effects: showHit.of(undefined) });
        return;
      }
      const [from, to] = [clamp(range.from), clamp(range.to)];
      // Moving the cursor there also opens a fold that hides the place.
      view.dispatch({
        selection: { anchor: from },
        effects: [showHit.of({ from, to }), EditorView.scrollIntoView(from, { y: 'center', x: 'center' })],
      });
    },
    destroy(): void {
      latest = undefined;
      view.destroy();
    },
  };
}
