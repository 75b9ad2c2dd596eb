import type { Draft, Resource, StoredKind } from '../resources/kind.js';
import type { Key } from './order.js';

export interface Filter {
  readonly namespace?: string;
  /** What the kind's `owner` returns. */
  readonly owner?: string;
}

/** Part of a list. If both `namespace` and `after` are given, `after` must be in that namespace. */
export interface Range {
  readonly namespace?: string;
  readonly after?: Key;
  readonly limit: number;
}

/** Objects that are returned must not be changed. Every method throws an `Outage` if the database fails. */
export interface Reader {
  get<T extends Resource>(kind: StoredKind<T>, name: string, namespace?: string): Promise<T | undefined>;
  /** Sorted by namespace, then name. */
  list<T extends Resource>(kind: StoredKind<T>, filter?: Filter): Promise<T[]>;
}

export interface Writer extends Reader {
  /** Sets `resourceVersion`, and `uid` and `creationTimestamp` if they are missing. Throws `already-exists`. */
  create<T extends Resource>(kind: StoredKind<T>, draft: Draft<T>): Promise<T>;
  /** Compare and swap: throws `conflict` if the object has a `resourceVersion` that is not the stored one. */
  update<T extends Resource>(kind: StoredKind<T>, object: T): Promise<T>;
  /** Returns what was deleted, if anything. */
  delete<T extends Resource>(kind: StoredKind<T>, name: string, namespace?: string): Promise<T | undefined>;
}

export interface Change {
  /** Counts the store's changes. A restored database uses the lost revisions again. */
  readonly revision: number;
  /** The `resourceVersion` of the change, which a restored database does not use again. */
  readonly version: string;
  readonly type: 'ADDED' | 'MODIFIED' | 'DELETED';
  readonly object: Resource;
  /** What a `MODIFIED` object was before. */
  readonly previous?: Resource;
}

export interface Subscriber {
  /** Called for every change by any process, in order. */
  change(change: Change): void;
  /**
   * Changes were missed, or the database has another history now, so all that was derived from it must be read again.
   * Until then the store is not fresh. It must not wait for a write or a `sync`, since those wait for it.
   */
  reset(): void | Promise<void>;
}

/** When a write returns, it is on disk and this process's subscribers have seen it. */
export interface Store extends Writer {
  /**
   * Runs `work` alone, across all processes, and undoes its writes if it throws. It must use only the writer that it
   * is given, and wait on nothing else.
   */
  transaction<R>(work: (writer: Writer) => Promise<R>): Promise<R>;
  /** The next objects in the order of `list`. The cost depends on `limit`, and not on the length of the list. */
  range<T extends Resource>(kind: StoredKind<T>, range: Range): Promise<T[]>;
  /** Returns a function that ends the subscription. */
  subscribe(subscriber: Subscriber): () => void;
  /** The last change that subscribers have seen. */
  readonly revision: number;
  /** The `resourceVersion` of that change. */
  readonly version: string;
  /** The `resourceVersion` of a revision in the database's present history, unless its change has been swept. */
  versionAt(revision: number): Promise<string | undefined>;
  /** Whether subscribers have yet to finish a `reset`. */
  readonly resetting: boolean;
  /** Whether the change feed was read lately enough for what it keeps in step to be trusted. */
  readonly fresh: boolean;
  /** Reads the change feed now. */
  sync(): Promise<void>;
  /** Throws unless the store can be read and written. It writes nothing. */
  check(): Promise<void>;
  /** Deletes expired objects and old changes. */
  sweep(): Promise<void>;
  close(): Promise<void>;
}

export class StoreError extends Error {
  constructor(
    readonly code: 'already-exists' | 'conflict' | 'not-found' | 'read-only',
    message: string,
  ) {
    super(message);
  }
}

/** Creates an object or changes it, in one step. `revise` gets the stored object, if there is one. */
export async function upsert<T extends Resource>(
  writer: Writer,
  kind: StoredKind<T>,
  metadata: { name: string; namespace?: string },
  revise: (stored: T | undefined) => Omit<Draft<T>, 'metadata'>,
): Promise<T> {
  const stored = await writer.get(kind, metadata.name, metadata.namespace);
  if (stored) return writer.update(kind, { ...stored, ...revise(stored) });
  return writer.create(kind, { ...revise(undefined), metadata } as Draft<T>);
}
