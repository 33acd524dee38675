import type { ComponentType } from 'preact';
import { useLayoutEffect, useMemo, useRef, useState } from 'preact/hooks';
import { Button } from '../../../ui/Button.tsx';
import { copyText } from '../../../ui/clipboard.ts';
import { MenuButton } from '../../../ui/Menu.tsx';
import { remembered } from '../../../ui/remembered.ts';
import { toastError } from '../../../ui/toast.tsx';
import type { SearchTarget } from '../../state.ts';
import { JsonTree } from '../json/JsonTree.tsx';
import { hasControls, utf8 } from '../parse/bytes.ts';
import './ContentView.css';
import { type Content, classify, type Mode, utf8Converter, type ViewProps } from './content.ts';
import { FindBar } from './FindBar.tsx';
import { FormView, PartsView } from './FormViews.tsx';
import { GraphqlView } from './GraphqlView.tsx';
import { HexView } from './HexView.tsx';
import { HtmlPreview } from './HtmlPreview.tsx';
import { ImageView } from './ImageView.tsx';
import { ProtobufView } from './ProtobufView.tsx';
import { TextControls, TextView, useTextOptions } from './TextView.tsx';
import { useFind } from './use-find.ts';

const VIEWS: Record<Mode, { label: string; View?: ComponentType<ViewProps> }> = {
  graphql: { label: 'GraphQL', View: GraphqlView },
  tree: { label: 'Tree', View: JsonTree },
  form: { label: 'Form', View: FormView },
  parts: { label: 'Parts', View: PartsView },
  image: { label: 'Image', View: ImageView },
  text: { label: 'Text' },
  preview: { label: 'Preview', View: HtmlPreview },
  protobuf: { label: 'Protobuf', View: ProtobufView },
  hex: { label: 'Hex', View: HexView },
};
const FINDABLE: Mode[] = ['tree', 'text', 'hex'];

/** The view last chosen from each set of views, so that who prefers JSON as text gets it for every body. */
const preferred = remembered<Record<string, Mode>>('inspector.views', {});

interface Props {
  content: Content;
  summary: string;
  target?: SearchTarget;
  onSave(): unknown;
  onSaveRaw?(): unknown;
}

/** Some bytes in each view that suits them, with find, copy and save. */
export function ContentView({ content, summary, target, onSave, onSaveRaw }: Props) {
  const toUtf8 = useMemo(() => utf8Converter(content.charset), [content.charset]);
  const bytes = useMemo(() => toUtf8(content.bytes), [content]);
  const { modes, language } = useMemo(() => classify(content, bytes), [content]);
  const text = useTextOptions(bytes, language);
  const [opened, setOpened] = useState<object>();
  const input = useRef<HTMLInputElement>(null);
  const box = useRef<HTMLDivElement>(null);
  const liked = modes.find((each) => each === preferred.value[modes.join()]) ?? modes[0] ?? 'hex';
  const find = useFind(liked === 'hex' && !target ? content.bytes : bytes, target);
  const finding = Boolean(opened || find.query);
  const mode = finding && !FINDABLE.includes(liked) ? (modes.find((each) => FINDABLE.includes(each)) ?? liked) : liked;
  const { View } = VIEWS[mode];
  const props = { content, bytes, language, query: find.query, hit: find.hit };

  useLayoutEffect(() => {
    if (!opened) return;
    input.current?.focus();
    input.current?.select();
  }, [opened]);

  function closeFind() {
    setOpened(undefined);
    find.type('');
  }

  function leaveFind() {
    closeFind();
    box.current?.querySelector<HTMLElement>('[tabindex="0"]')?.focus();
  }

  function choose(next: Mode) {
    preferred.value = { ...preferred.value, [modes.join()]: next };
    if (!FINDABLE.includes(next)) closeFind();
  }

  function onKeyDown(event: KeyboardEvent) {
    if (event.key !== 'f' || !(event.ctrlKey || event.metaKey) || event.shiftKey) return;
    event.stopPropagation();
    // An editor that shows decoded text has opened a find panel of its own.
    if (!event.defaultPrevented) setOpened({});
    event.preventDefault();
  }

  const saveItems = () => [
    { label: 'Save decoded', run: onSave },
    { label: 'Save as sent', run: onSaveRaw },
  ];
  return (
    // biome-ignore lint/a11y/noStaticElementInteractions: it hears the find key from the views inside it
    <div class="view content-view" ref={box} onKeyDown={onKeyDown}>
      <div class="toolbar">
        {modes.map((each) => (
          <Button key={each} variant="plain" pressed={each === mode} onClick={() => choose(each)}>
            {VIEWS[each].label}
          </Button>
        ))}
        <span class="content-summary muted ellipsis" title={summary}>
          {summary}
        </span>
        {mode === 'text' && <TextControls options={text} />}
        <Button icon="search" label="Find" pressed={finding} onClick={() => (finding ? closeFind() : setOpened({}))} />
        {modes.includes('text') && !hasControls(bytes) && (
          <Button icon="copy" label="Copy the text" onClick={() => copyText(utf8(bytes))} />
        )}
        {onSaveRaw ? (
          <MenuButton icon="download" label="Save to a file" items={saveItems} />
        ) : (
          <Button icon="download" label="Save to a file" onClick={() => Promise.resolve(onSave()).catch(toastError)} />
        )}
      </div>
      {finding && <FindBar find={find} input={input} onClose={leaveFind} />}
      {View ? <View {...props} /> : <TextView {...props} options={text} />}
    </div>
  );
}
