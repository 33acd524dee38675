import { createRequire } from 'node:module';
import { pathToFileURL } from 'node:url';
import type Libsql from 'libsql';

type Parameter = string | number | Uint8Array | null;

let Driver: typeof Libsql | undefined;

/** Loads the native module on first use, so that a host that stores nothing never pays for it. */
export function connect(file: string): Libsql.Database {
  Driver ??= createRequire(import.meta.url)('libsql') as typeof Libsql;
  return new Driver(file);
}

/**
 * A SQLite file, attached as `capture` to an empty connection. libsql keeps a connection's own file open until its
 * statements are garbage-collected, while DETACH closes it at once.
 * libsql also ends a text at a NUL, so text from outside is stored as JSON.
 */
export class Database {
  readonly #connection = connect(':memory:');
  readonly #statements = new Map<string, Libsql.Statement<unknown[]>>();

  constructor(file: string, access: 'mode=rw' | 'immutable=1') {
    try {
      this.exec('PRAGMA busy_timeout = 10000');
      this.run('ATTACH ? AS capture', `${pathToFileURL(file).href}?${access}`);
    } catch (error) {
      this.#connection.close();
      throw error;
    }
  }

  exec(sql: string): void {
    this.#connection.exec(sql);
  }

  /** Gives the number of rows changed. */
  run(sql: string, ...parameters: Parameter[]): number {
    return this.#prepare(sql, false).run(parameters).changes;
  }

  rows<Row extends unknown[]>(sql: string, ...parameters: Parameter[]): Row[] {
    return this.#prepare(sql, true).all(parameters) as Row[];
  }

  /** The first column of the first row; undefined for no row or NULL. */
  value<Value>(sql: string, ...parameters: Parameter[]): Value | undefined {
    return (this.#prepare(sql, true).get(parameters) as [Value | null] | undefined)?.[0] ?? undefined;
  }

  transaction<Result>(work: () => Result): Result {
    this.exec('BEGIN IMMEDIATE');
    try {
      const result = work();
      this.exec('COMMIT');
      return result;
    } catch (error) {
      // A full disk has rolled it back already.
      if (this.#connection.inTransaction) this.exec('ROLLBACK');
      throw error;
    }
  }

  close(): void {
    if (!this.#connection.open) return;
    try {
      this.exec('DETACH capture');
    } finally {
      this.#statements.clear();
      this.#connection.close();
    }
  }

  #prepare(sql: string, returnsRows: boolean): Libsql.Statement<unknown[]> {
    if (!this.#connection.open) throw new Error('The capture has been closed');
    let statement = this.#statements.get(sql);
    if (!statement) {
      statement = this.#connection.prepare(sql);
      if (returnsRows) statement.raw();
      this.#statements.set(sql, statement);
    }
    return statement;
  }
}
