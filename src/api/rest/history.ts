import { EventEmitter } from 'node:events';
import { LRUCache } from 'lru-cache';
import { manifestOf } from '../../resources/kind.js';
import type { Change, Store } from '../../store/store.js';

const MAX_CHANGES = 2000;
const MAX_CHARACTERS = 8 * 2 ** 20;
/** A list's version may be that of a change to any kind, sessions included, so far more versions are kept. */
const MAX_VERSIONS = 50_000;

/**
 * The latest changes, for watches. A watch holds only a position in here, so a slow client costs no memory: it falls
 * behind, and is told to list again.
 */
export class History {
  private entries: { change: Change; size: number }[] = [];
  private size = 0;
  /** The position of the oldest entry. */
  private start = 0;
  /** A watch can resume from this revision or a later one. */
  private floor: number;
  /** The revision of each version in the store's present history. */
  private readonly revisions = new LRUCache<string, number>({ maxSize: MAX_VERSIONS, sizeCalculation: () => 1 });
  private readonly arrivals = new EventEmitter().setMaxListeners(0);

  constructor(
    private readonly store: Store,
    keeps: (kind: string) => boolean,
  ) {
    this.floor = store.revision;
    this.revisions.set(store.version, store.revision);
    store.subscribe({
      change: (change) => {
        this.revisions.set(change.version, change.revision);
        if (keeps(change.object.kind)) this.add(change);
      },
      reset: () => {
        this.start = this.end + 1;
        this.entries = [];
        this.size = 0;
        this.floor = store.revision;
        this.revisions.clear();
        this.revisions.set(store.version, store.revision);
        this.arrivals.emit('change');
      },
    });
  }

  /** The position of the next change. */
  get end(): number {
    return this.start + this.entries.length;
  }

  /** Where a watch from this `resourceVersion` starts, unless that is too old, or not of the present history. */
  positionAfter(version: string): number | undefined {
    // The latest change may have been to an object that a manifest hides, and so never have come here.
    const revision = version === this.store.version ? this.store.revision : this.revisions.peek(version);
    if (revision === undefined || revision < this.floor) return undefined;
    // A manifest's change has no revision of its own, so the client may not have seen it. Repeating it does no harm.
    const unseen = ({ change }: { change: Change }): boolean =>
      change.revision > revision || (change.revision === revision && manifestOf(change.object) !== undefined);
    const at = this.entries.findIndex(unseen);
    return at < 0 ? this.end : this.start + at;
  }

  /** All changes from a position on, unless some of them have been dropped. */
  from(position: number): Change[] | undefined {
    if (position < this.start) return undefined;
    return this.entries.slice(position - this.start).map(({ change }) => change);
  }

  /** Resolves once there is a change at this position, or the time is up. */
  async wait(position: number, ms: number): Promise<void> {
    if (position < this.end) return;
    await new Promise<void>((resolve) => {
      const done = (): void => {
        clearTimeout(timer);
        this.arrivals.off('change', done);
        resolve();
      };
      const timer = setTimeout(done, ms);
      this.arrivals.on('change', done);
    });
  }

  private add(change: Change): void {
    const size = JSON.stringify(change).length;
    this.entries.push({ change, size });
    this.size += size;
    while (this.entries.length > MAX_CHANGES || this.size > MAX_CHARACTERS) {
      const oldest = this.entries.shift();
      this.size -= oldest?.size ?? 0;
      this.floor = oldest?.change.revision ?? this.floor;
      this.start++;
    }
    this.arrivals.emit('change');
  }
}
