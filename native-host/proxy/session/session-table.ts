/**
 * Values by id, for sessions and streams that come and go by the thousand. Not a Map: V8 links each table that a Map
 * outgrows to the next, so once one is old, every session that passed through survives into the old generation.
 */
export class SessionTable<Value> {
  readonly #values: Record<number, Value> = Object.create(null);

  get(id: number): Value | undefined {
    return this.#values[id];
  }

  has(id: number): boolean {
    return id in this.#values;
  }

  set(id: number, value: Value): void {
    this.#values[id] = value;
  }

  delete(id: number): void {
    delete this.#values[id];
  }

  /** A snapshot, in the order of the ids. */
  values(): Value[] {
    return Object.values(this.#values);
  }
}
