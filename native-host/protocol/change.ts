/** One thing that a rule or a breakpoint did to a session. */
export interface Change {
  /** The rule's name, or `Breakpoint`. */
  by: string;
  what: string;
  before?: string;
  after?: string;
}
