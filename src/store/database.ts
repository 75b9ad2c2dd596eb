export type SqlValue = string | number | null;

/** Runs one statement, whose parameters are written `$1`, `$2`. Throws an `Outage` if the database fails. */
export type Query = <Row>(sql: string, parameters?: readonly SqlValue[]) => Promise<Row[]>;

/** All that differs between SQLite and PostgreSQL. The SQL is the same for both. */
export interface Database {
  readonly query: Query;
  /** Holds the database's one write lock while `work` runs, so that changes commit in the order of their revisions. */
  exclusively<R>(work: (query: Query) => Promise<R>): Promise<R>;
  /** The version of the stored format: 0 for a new database. Writes nothing. */
  formatVersion(query: Query): Promise<number>;
  close(): Promise<void>;
}
