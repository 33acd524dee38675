import type { Subject } from './subject.ts';

/** A compiled part of a filter. `test` gives undefined while the answer depends on a fact that is not known yet. */
export interface Check {
  test(subject: Subject): boolean | undefined;
  /** The `Fact`s that it may read. */
  needs: number;
  /** The source of a pattern that the lower-case URL of every match has in it. */
  hint?: string;
}

export function check(needs: number, test: (subject: Subject) => boolean): Check {
  return { needs, test: needs ? (subject) => (needs & ~subject.known ? undefined : test(subject)) : test };
}

/** Stops at the first part that gives `decisive`. */
function combine(parts: Check[], decisive: boolean, hint: string | undefined): Check {
  const tests = parts.toSorted((a, b) => a.needs - b.needs).map((part) => part.test);
  return {
    needs: parts.reduce((needs, part) => needs | part.needs, 0),
    hint,
    test(subject) {
      let result: boolean | undefined = !decisive;
      for (const test of tests) {
        const answer = test(subject);
        if (answer === decisive) return decisive;
        if (answer === undefined) result = undefined;
      }
      return result;
    },
  };
}

export function all(parts: Check[]): Check {
  const [longest] = parts.flatMap((part) => part.hint ?? []).sort((a, b) => b.length - a.length);
  return combine(parts, false, longest);
}

export function any(parts: Check[]): Check {
  const hints = parts.map((part) => part.hint);
  return combine(parts, true, hints.every(Boolean) ? hints.join('|') : undefined);
}

export function not({ needs, test }: Check): Check {
  return {
    needs,
    test(subject) {
      const answer = test(subject);
      return answer === undefined ? undefined : !answer;
    },
  };
}
