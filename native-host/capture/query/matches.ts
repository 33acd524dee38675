import { compileFilter, type Filter } from '../../protocol/filter/filter.ts';
import { recordSubject } from '../../protocol/filter/subject.ts';
import type { Row } from '../../protocol/row.ts';
import { sessionTexts } from '../stored-filter.ts';
import { withTimeLimit } from '../time-limit.ts';
import { type Scope, scopeTest } from './scope.ts';
import type { IndexEntry, SessionIndex } from './session-index.ts';

const STEP = 4000;
const BODY_STEP_MS = 20;
/** For one step, which takes a sound pattern a few milliseconds. */
const PATTERN_LIMIT_MS = 2000;

/** The sessions of an index that are in a scope and pass a filter. It works in steps, and keeps up with changes. */
export class Matches {
  /** Rises whenever `inScope` or `found` may have changed. */
  version = 0;
  #inScope: IndexEntry[] = [];
  #found: IndexEntry[] = [];
  readonly #index: SessionIndex;
  readonly #filter: Filter;
  readonly #isInScope: (row: Row) => boolean;
  readonly #untested: IndexEntry[];
  /** The filter depends on the bodies of these. */
  readonly #undecided: IndexEntry[] = [];
  #hasPatterns = false;
  #step: Promise<void> | undefined;

  constructor(index: SessionIndex, filter: string, scope: Scope | undefined) {
    this.#index = index;
    this.#isInScope = scopeTest(scope);
    this.#filter = compileFilter(filter, {
      run: (pattern) => {
        this.#hasPatterns = true;
        return (text) => pattern.test(text);
      },
    });
    this.#untested = [...index.entries.values()];
    index.listeners.add(this.#onEntry);
  }

  get pending(): number {
    return this.#untested.length + this.#undecided.length + this.#index.unloaded;
  }

  /** In no special order. */
  current(): { inScope: IndexEntry[]; found: IndexEntry[] } {
    this.#inScope = this.#inScope.filter((entry) => !entry.isStale);
    this.#found = this.#found.filter((entry) => !entry.isStale);
    return { inScope: this.#inScope, found: this.#found };
  }

  /** Callers share a step. One that failed stays, so that a slow pattern is paid for once. */
  step(): Promise<void> {
    this.#step ??= this.#work().then(() => {
      this.version++;
      this.#step = undefined;
    });
    return this.#step;
  }

  close(): void {
    this.#index.listeners.delete(this.#onEntry);
  }

  readonly #onEntry = (entry: IndexEntry | undefined): void => {
    if (entry) this.#untested.push(entry);
    this.version++;
  };

  async #work(): Promise<void> {
    if (this.#untested.length === 0 && this.#undecided.length === 0) this.#index.loadMore();
    this.#limited(() => {
      for (const entry of this.#untested.slice(-STEP)) {
        if (entry.isStale || !this.#isInScope(entry.row)) continue;
        this.#inScope.push(entry);
        const answer = this.#filter.test(entry);
        if (answer) this.#found.push(entry);
        else if (answer === undefined) this.#undecided.push(entry);
      }
    });
    this.#untested.length = Math.max(this.#untested.length - STEP, 0);
    for (const end = performance.now() + BODY_STEP_MS; this.#undecided.length && performance.now() < end; ) {
      const entry = this.#undecided.at(-1) as IndexEntry;
      if (!entry.isStale && (await this.#passesWithBodies(entry.row.id))) this.#found.push(entry);
      this.#undecided.pop();
    }
  }

  async #passesWithBodies(id: number): Promise<boolean | undefined> {
    const { capture } = this.#index;
    const [record] = capture.records([id]);
    if (!record) return false;
    const subject = recordSubject(record, await sessionTexts(capture.withContent(record)));
    return this.#limited(() => this.#filter.test(subject));
  }

  #limited<Result>(work: () => Result): Result {
    return this.#hasPatterns ? withTimeLimit(PATTERN_LIMIT_MS, work) : work();
  }
}
