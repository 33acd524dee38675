import type { ComponentChildren } from 'preact';
import { useEffect, useRef } from 'preact/hooks';
import './Tabs.css';

export interface Tab<Id extends string> {
  id: Id;
  label: string;
  /** A count or a Badge after the label. */
  badge?: ComponentChildren;
}

interface Props<Id extends string> {
  label: string;
  tabs: readonly Tab<Id>[];
  selected: Id;
  onSelect(id: Id): void;
  /** Controls at the ends of the strip. */
  before?: ComponentChildren;
  after?: ComponentChildren;
  /** The selected tab's content. It fills the rest of a column. */
  children?: ComponentChildren;
}

export function Tabs<Id extends string>({ label, tabs, selected, onSelect, before, after, children }: Props<Id>) {
  const list = useRef<HTMLDivElement>(null);
  const at = tabs.findIndex((tab) => tab.id === selected);

  useEffect(() => {
    const strip = list.current;
    const tab = strip?.children[at];
    if (!strip || !(tab instanceof HTMLElement)) return;
    const least = tab.offsetLeft + tab.offsetWidth - strip.clientWidth;
    strip.scrollLeft = Math.min(Math.max(strip.scrollLeft, least), tab.offsetLeft);
  }, [at]);

  function onKeyDown(event: KeyboardEvent) {
    const wanted = { ArrowLeft: at - 1, ArrowRight: at + 1, Home: 0, End: -1 }[event.key];
    if (wanted === undefined) return;
    const index = (wanted + tabs.length) % tabs.length;
    const tab = tabs[index];
    if (!tab) return;
    event.preventDefault();
    onSelect(tab.id);
    (list.current?.children[index] as HTMLElement | undefined)?.focus();
  }

  return (
    <>
      <div class="tabs">
        {before}
        <div
          class="tabs-list"
          role="tablist"
          aria-label={label}
          ref={list}
          onKeyDown={onKeyDown}
          onWheel={(event) => event.currentTarget.scrollBy(event.deltaY, 0)}
        >
          {tabs.map((tab, index) => (
            <button
              key={tab.id}
              type="button"
              role="tab"
              class="tab"
              aria-selected={index === at}
              tabIndex={index === Math.max(at, 0) ? 0 : -1}
              onClick={() => onSelect(tab.id)}
            >
              {tab.label}
              {tab.badge !== undefined && <span class="tab-badge">{tab.badge}</span>}
            </button>
          ))}
        </div>
        {after}
      </div>
      {children !== undefined && (
        <div class="view" role="tabpanel" aria-label={tabs[at]?.label}>
          {children}
        </div>
      )}
    </>
  );
}
