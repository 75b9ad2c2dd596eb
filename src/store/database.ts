export type SqlValue = string | number | null;

/** Runs one statement, whose parameters are written `$1`, `$2`. Throws an `Outage` if the database fails. */
export type Query = <Row>(sql: string, parameters?: readonly SqlValue[]) => Promise<Row[]>;

/** All that differs between SQLite and PostgreSQL. The SQL is the same for both. */
export interface Database {
  readonly query: Query;
  /** What follows a column's name to sort it by its UTF-8 bytes. */
  readonly byteOrder: string;
  /** Holds the database's one write lock while `work` runs, so that changes commit in the order of their revisions. */
  exclusively<R>(work: (query: Query) => Promise<R>): Promise<R>;
  /** The version of the stored format: 0 for a new database. Writes nothing. */
  formatVersion(query: Query): Promise<number>;
  /** Throws if the store is gone, incomplete or known to be damaged. It is cheap enough to run all the time. */
  checkReadable(): Promise<void>;
  /** Throws if the database would refuse writes. It is as cheap, and writes nothing. */
  checkWritable(): Promise<void>;
  /** Reads the whole store, and throws if it is damaged. */
  checkContents(): Promise<void>;
  /** Does what only this kind of database needs before a process serves from it. */
  prepareToServe(): Promise<void>;
  close(): Promise<void>;
}
