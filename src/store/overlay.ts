import { type Draft, keyOf, manifestOf, objectKey, type Resource, type StoredKind } from '../resources/kind.js';
import { byNamespaceAndName, indexAfter } from './order.js';
import { type Change, type Filter, type Range, type Store, StoreError, type Subscriber, type Writer } from './store.js';

/** Objects from manifests, by kind and then by key. */
type Declared = Map<string, Map<string, Resource>>;

/** Shows declared objects in front of stored ones, and refuses to write them. */
class OverlayWriter implements Writer {
  constructor(
    private readonly base: Writer,
    protected declared: Declared,
  ) {}

  async get<T extends Resource>(kind: StoredKind<T>, name: string, namespace?: string): Promise<T | undefined> {
    return (this.find(kind.kind, name, namespace) as T | undefined) ?? this.base.get(kind, name, namespace);
  }

  async list<T extends Resource>(kind: StoredKind<T>, filter: Filter = {}): Promise<T[]> {
    const stored = await this.base.list(kind, filter);
    const declared = this.declared.get(kind.kind) as Map<string, T> | undefined;
    if (!declared) return stored;
    const passes = (object: T): boolean =>
      (filter.namespace === undefined || filter.namespace === (object.metadata.namespace ?? '')) &&
      (filter.owner === undefined || filter.owner === kind.owner?.(object));
    const visible = stored.filter((object) => !declared.has(keyOf(object)));
    return [...declared.values()].filter(passes).concat(visible).sort(byNamespaceAndName);
  }

  async create<T extends Resource>(kind: StoredKind<T>, draft: Draft<T>): Promise<T> {
    this.refuseDeclared('already-exists', kind.kind, draft.metadata.name, draft.metadata.namespace);
    return this.base.create(kind, draft);
  }

  async update<T extends Resource>(kind: StoredKind<T>, object: T): Promise<T> {
    this.refuseDeclared('read-only', kind.kind, object.metadata.name, object.metadata.namespace);
    return this.base.update(kind, object);
  }

  async delete<T extends Resource>(kind: StoredKind<T>, name: string, namespace?: string): Promise<T | undefined> {
    this.refuseDeclared('read-only', kind.kind, name, namespace);
    return this.base.delete(kind, name, namespace);
  }

  protected find(kind: string, name: string, namespace?: string): Resource | undefined {
    return this.declared.get(kind)?.get(objectKey(kind, name, namespace));
  }

  private refuseDeclared(code: StoreError['code'], kind: string, name: string, namespace?: string): void {
    const object = this.find(kind, name, namespace);
    if (object)
      throw new StoreError(code, `${kind} "${name}" comes from ${manifestOf(object)}; change that file instead`);
  }
}

/** A store with the operator's manifests laid over it. They stay in memory, so their secrets are never stored. */
export class OverlayStore extends OverlayWriter implements Store {
  private readonly subscribers = new Set<Subscriber>();
  /** The declared objects of each kind that has been paged through, in the order of a list. */
  private readonly sorted = new WeakMap<Map<string, Resource>, Resource[]>();

  constructor(private readonly store: Store) {
    super(store, new Map());
    store.subscribe({
      change: (change) => {
        const { kind, metadata } = change.object;
        if (!this.find(kind, metadata.name, metadata.namespace)) this.deliver(change);
      },
      reset: async () => {
        for (const subscriber of this.subscribers) await subscriber.reset();
      },
    });
  }

  get revision(): number {
    return this.store.revision;
  }

  get version(): string {
    return this.store.version;
  }

  get resetting(): boolean {
    return this.store.resetting;
  }

  get fresh(): boolean {
    return this.store.fresh;
  }

  versionAt(revision: number): Promise<string | undefined> {
    return this.store.versionAt(revision);
  }

  async range<T extends Resource>(kind: StoredKind<T>, range: Range): Promise<T[]> {
    const stored = await this.store.range(kind, range);
    const ofKind = this.declared.get(kind.kind);
    if (!ofKind) return stored;
    const sorted = this.sorted.get(ofKind) ?? [...ofKind.values()].sort(byNamespaceAndName);
    this.sorted.set(ofKind, sorted);

    const { namespace, after = { namespace, name: '' }, limit } = range;
    const start = indexAfter(sorted, after);
    const next = sorted.slice(start, start + limit) as T[];
    const declared = next.filter(({ metadata }) => namespace === undefined || namespace === metadata.namespace);
    const visible = stored.filter((object) => !ofKind.has(keyOf(object)));
    return [...declared, ...visible].sort(byNamespaceAndName).slice(0, limit);
  }

  /**
   * Replaces the declared objects, and tells subscribers what differs. These changes take no revision of their own:
   * they carry the current one.
   */
  async declare(objects: readonly Resource[]): Promise<void> {
    const next = new Map(objects.map((object) => [keyOf(object), object]));
    const before = new Map([...this.declared.values()].flatMap((ofKind) => [...ofKind]));
    const removed = [...before].filter(([key]) => !next.has(key)).map(([, object]) => object);
    // A removed object may have hidden a stored one. Read under the write lock, so that no change slips in between.
    const apply = async (reader: Writer): Promise<void> => {
      const uncovered: (Resource | undefined)[] = [];
      for (const it of removed) uncovered.push(await reader.get(it, it.metadata.name, it.metadata.namespace));
      this.declared = new Map();
      for (const [key, it] of next) this.declared.set(it.kind, (this.declared.get(it.kind) ?? new Map()).set(key, it));
      const { revision, version } = this;
      for (const object of removed) this.deliver({ revision, version, type: 'DELETED', object });
      for (const object of uncovered) if (object) this.deliver({ revision, version, type: 'ADDED', object });
      for (const [key, object] of next) {
        const previous = before.get(key);
        if (previous?.metadata.resourceVersion === object.metadata.resourceVersion) continue;
        this.deliver({ revision, version, type: previous ? 'MODIFIED' : 'ADDED', object, previous });
      }
    };
    await (removed.length > 0 ? this.store.transaction(apply) : apply(this.store));
  }

  transaction<R>(work: (writer: Writer) => Promise<R>): Promise<R> {
    return this.store.transaction((writer) => work(new OverlayWriter(writer, this.declared)));
  }

  subscribe(subscriber: Subscriber): () => void {
    this.subscribers.add(subscriber);
    return () => this.subscribers.delete(subscriber);
  }

  sync(): Promise<void> {
    return this.store.sync();
  }

  check(): Promise<void> {
    return this.store.check();
  }

  sweep(): Promise<void> {
    return this.store.sweep();
  }

  close(): Promise<void> {
    return this.store.close();
  }

  private deliver(change: Change): void {
    for (const subscriber of this.subscribers) subscriber.change(change);
  }
}
