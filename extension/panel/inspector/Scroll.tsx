import type { ComponentChildren } from 'preact';
import { useEffect, useRef } from 'preact/hooks';

interface Props {
  label: string;
  /** When this changes, the first marked text is brought into view. */
  showMark?: unknown;
  children: ComponentChildren;
}

/** The scrolling body of a tab. */
export function Scroll({ label, showMark, children }: Props) {
  const box = useRef<HTMLElement>(null);
  useEffect(() => {
    if (showMark) box.current?.querySelector('mark')?.scrollIntoView({ block: 'center' });
  }, [showMark]);
  return (
    // biome-ignore lint/a11y/noNoninteractiveTabindex: a scrolling region must be reachable by keyboard
    <section class="inspector-scroll" aria-label={label} tabIndex={0} ref={box}>
      {children}
    </section>
  );
}
