import { browserAdvice, causeAndFix } from './explain.ts';

/** The fix for a problem. The commands that it names in backticks are shown as code. */
export function Advice({ fix }: { fix: string | undefined }) {
  const parts = browserAdvice(fix).split(/`([^`]+)`/);
  return <span>{parts.map((part, index) => (index % 2 ? <code key={part}>{part}</code> : part))}</span>;
}

/** An error's cause, and then its fix. */
export function Explanation({ error }: { error: unknown }) {
  const { cause, fix } = causeAndFix(error);
  return (
    <span>
      {cause} <Advice fix={fix} />
    </span>
  );
}
