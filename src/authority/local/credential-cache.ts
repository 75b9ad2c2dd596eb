import { LRUCache } from 'lru-cache';
import { detached } from '../../http/detached.js';
import { Refusal } from '../../http/refusal.js';
import type { Principal } from '../../rbac/principal.js';
import { keyOf, manifestOf, objectKey, type Resource } from '../../resources/kind.js';
import { Group, User } from '../../resources/kinds/users.js';
import type { Change, Reader, Store } from '../../store/store.js';
import { revisionIn } from '../../store/versions.js';

const MAX_ENTRIES = 50_000;

/** What a credential proved. Times are in milliseconds since 1970. */
export interface Proof {
  readonly principal: Principal;
  /** When it must be loaded again. */
  readonly until: number;
  /** When a use must be loaded again so that it is recorded, for an idle limit. */
  readonly touchAt?: number;
}

/** Checks a credential. Its proof is dropped when any object that it fetched with `reader.get` changes. */
export type Load = (reader: Reader) => Promise<Proof | Refusal | undefined>;

interface Entry {
  readonly key: string;
  readonly dependencies: string[];
  loading?: Promise<Principal | Refusal | undefined>;
  proof?: Proof;
  /** Whether it read a change that the feed has not delivered. Were a failover to lose that, nothing would evict it. */
  aheadOfFeed?: boolean;
}

/** Lets the usual request skip the store and the cipher. The change feed evicts, so no entry outlives a revocation. */
export class CredentialCache {
  private readonly proven = new LRUCache<string, Entry>({
    maxSize: MAX_ENTRIES,
    sizeCalculation: ({ proof }) => 1 + Math.floor((proof?.principal.groups.length ?? 0) / 25),
    dispose: (entry) => this.release(entry),
  });
  private readonly loading = new Map<string, Entry>();
  private readonly dependents = new Map<string, Set<Entry>>();
  readonly close: () => void;

  constructor(private readonly store: Store) {
    this.close = store.subscribe({
      change: (change) => {
        for (const key of keysTouchedBy(change)) this.evictDependents(key);
      },
      reset: () => {
        this.loading.clear();
        this.proven.clear();
      },
    });
  }

  /** @param idle The use does not count as activity. */
  get(key: string, idle: boolean): Principal | undefined {
    const proof = this.proven.get(key)?.proof;
    if (!proof || !this.store.fresh) return undefined;
    const now = Date.now();
    return now < proof.until && (idle || now < (proof.touchAt ?? Infinity)) ? proof.principal : undefined;
  }

  /** Requests that arrive together share one load. */
  load(key: string, load: Load): Promise<Principal | Refusal | undefined> {
    const shared = this.loading.get(key)?.loading;
    if (shared) return shared;
    const entry: Entry = { key: detached(key), dependencies: [] };
    this.loading.set(entry.key, entry);
    entry.loading = this.fill(entry, load);
    return entry.loading;
  }

  private async fill(entry: Entry, load: Load): Promise<Principal | Refusal | undefined> {
    try {
      if (!this.store.fresh) await this.store.sync();
      const result = await load(this.readerFor(entry));
      if (!result || result instanceof Refusal) return result;
      // If it was evicted while it loaded, what it read may be out of date: it serves those who waited, and no others.
      if (this.loading.get(entry.key) === entry && !entry.aheadOfFeed) {
        entry.proof = result;
        this.proven.set(entry.key, entry);
      }
      return result.principal;
    } finally {
      entry.loading = undefined;
      if (this.loading.get(entry.key) === entry) this.loading.delete(entry.key);
      if (!entry.proof) this.release(entry);
    }
  }

  private readerFor(entry: Entry): Reader {
    return {
      get: async (kind, name, namespace) => {
        const key = objectKey(kind.kind, name, namespace);
        entry.dependencies.push(key);
        this.dependents.set(key, (this.dependents.get(key) ?? new Set()).add(entry));
        const object = await this.store.get(kind, name, namespace);
        if (object && this.isAheadOfFeed(object)) entry.aheadOfFeed = true;
        return object;
      },
      list: (kind, filter) => this.store.list(kind, filter),
    };
  }

  private isAheadOfFeed(object: Resource): boolean {
    return !manifestOf(object) && revisionIn(object.metadata.resourceVersion ?? '0') > this.store.revision;
  }

  private evictDependents(key: string): void {
    for (const entry of this.dependents.get(key) ?? []) {
      if (entry.proof) this.proven.delete(entry.key);
      else if (this.loading.get(entry.key) === entry) this.loading.delete(entry.key);
    }
  }

  private release(entry: Entry): void {
    for (const key of entry.dependencies) {
      const entries = this.dependents.get(key);
      if (entries?.delete(entry) && entries.size === 0) this.dependents.delete(key);
    }
  }
}

/** A change to a Group is a change to each of its members. */
function keysTouchedBy({ object, previous }: Change): string[] {
  if (object.kind !== Group.kind) return [keyOf(object)];
  const members = [...(object as Group).users, ...((previous as Group | undefined)?.users ?? [])];
  return members.map((name) => objectKey(User.kind, name));
}
