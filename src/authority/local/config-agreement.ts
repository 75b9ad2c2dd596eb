import { setTimeout as sleep } from 'node:timers/promises';
import type { Resource, StoredKind } from '../../resources/kind.js';
import type { Store } from '../../store/store.js';

/** Several times as long as a change takes to reach the other processes. */
const OBJECTION_WAIT_MS = 2000;

interface ConfigDigest extends Resource {
  digest: string;
  /** The process that stored it was starting. */
  atStart: boolean;
  /** The store has been searched for orphans under this config, so the next start need not do it. */
  searched?: boolean;
}
const ConfigDigest: StoredKind<ConfigDigest> = { apiVersion: 'postern.io/v1', kind: 'ConfigDigest' };
const NAME = 'current';

/**
 * Finds out whether all running processes have the same declarations. One process stores the digest of its own, and any
 * that has another digest objects by deleting the record.
 */
export class ConfigAgreement {
  /** A process with another digest has started after this one, so its config is taken to be the newer. */
  isSuperseded = false;
  readonly close: () => void;

  constructor(
    private readonly store: Store,
    private readonly ownDigest: () => string | undefined,
    onError: (error: unknown) => void,
  ) {
    const respond = (): void => void this.objectIfDifferent().catch(onError);
    this.close = store.subscribe({
      change: ({ type, object }) => {
        if (type !== 'ADDED' || object.kind !== ConfigDigest.kind) return;
        const { digest, atStart } = object as ConfigDigest;
        const differs = digest !== (ownDigest() ?? digest);
        if (atStart) this.isSuperseded = differs;
        if (differs) respond();
      },
      reset: respond,
    });
  }

  async isSearched(digest: string): Promise<boolean> {
    const stored = await this.store.get(ConfigDigest, NAME);
    return stored?.digest === digest && stored.searched === true;
  }

  /** Stores a digest, unless another process has just stored the same. */
  propose(digest: string, atStart: boolean): Promise<Resource> {
    return this.store.transaction(async (writer) => {
      const stored = await writer.get(ConfigDigest, NAME);
      if (stored?.digest === digest) return stored;
      await writer.delete(ConfigDigest, NAME);
      return writer.create(ConfigDigest, { metadata: { name: NAME }, digest, atStart });
    });
  }

  /** Waits for objections to a proposal. True if none came. */
  async isAgreed(proposal: Resource): Promise<boolean> {
    await sleep(OBJECTION_WAIT_MS);
    const stored = await this.store.get(ConfigDigest, NAME);
    return stored?.metadata.uid === proposal.metadata.uid;
  }

  async markSearched(proposal: Resource): Promise<void> {
    await this.store.transaction(async (writer) => {
      const stored = await writer.get(ConfigDigest, NAME);
      if (!stored || stored.metadata.uid !== proposal.metadata.uid) return;
      await writer.update(ConfigDigest, { ...stored, searched: true });
    });
  }

  /** Deletes the stored digest if it is not this process's own. */
  async objectIfDifferent(): Promise<void> {
    await this.store.transaction(async (writer) => {
      const stored = await writer.get(ConfigDigest, NAME);
      const own = this.ownDigest();
      if (stored && own !== undefined && stored.digest !== own) await writer.delete(ConfigDigest, NAME);
    });
  }
}
