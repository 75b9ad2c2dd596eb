import type { Draft, Resource, StoredKind } from '../resources/kind.js';

export interface Filter {
  readonly namespace?: string;
  /** What the kind's `owner` returns. */
  readonly owner?: string;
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
  readonly revision: number;
  readonly type: 'ADDED' | 'MODIFIED' | 'DELETED';
  readonly object: Resource;
  /** What a `MODIFIED` object was before. */
  readonly previous?: Resource;
}

export interface Subscriber {
  /** Called for every change by any process, in order. */
  change(change: Change): void;
  /** Changes were missed, so all that was derived from them must be read again. Until then the store is not fresh. */
  reset(): void | Promise<void>;
}

/** When a write returns, it is on disk and this process's subscribers have seen it. */
export interface Store extends Writer {
  /**
   * Runs `work` alone, across all processes, and undoes its writes if it throws. It must use only the writer that it
   * is given, and wait on nothing else.
   */
  transaction<R>(work: (writer: Writer) => Promise<R>): Promise<R>;
  /** Returns a function that ends the subscription. */
  subscribe(subscriber: Subscriber): () => void;
  /** The last change that subscribers have seen. */
  readonly revision: number;
  /** Whether the change feed was read lately enough for what it keeps in step to be trusted. */
  readonly fresh: boolean;
  /** Reads the change feed now. */
  sync(): Promise<void>;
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
