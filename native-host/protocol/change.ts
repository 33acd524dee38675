/** One thing that a rule or a breakpoint did to a session. `before` and `after` can hold secrets. */
export interface Change {
  /** The rule's name, or `Breakpoint`. */
  by: string;
  /** What was done, in words. It holds no captured value. */
  what: string;
  /** The header that changed. `before` and `after` are then its values, one a line. */
  header?: string;
  /** Absent when there was nothing before. A body is given as an excerpt around the change. */
  before?: string;
  /** Absent when nothing is left. */
  after?: string;
}
