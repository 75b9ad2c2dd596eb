import { randomUUID } from 'node:crypto';
import type { Logger } from 'pino';
import type { Resource, StoredKind } from '../../resources/kind.js';
import type { Store, Writer } from '../../store/store.js';
import { askObjectors, ConfigObjection, objectionsTo, recordObjection } from './config-objections.js';
import { RetryingTask } from './retrying-task.js';

/** While an objection stands, a digest is proposed only this often, to find out whether the objector still runs. */
const PROPOSE_AGAIN_MS = 60_000;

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
 * Finds out whether all running processes have the same declarations. One process proposes the digest of its own by
 * storing it. Any that has another digest deletes the proposal, and stores an objection that stands until it stops.
 */
export class ConfigAgreement {
  /** A process with another digest has started after this one, so its config is taken to be the newer. */
  isSuperseded = false;
  /** The name of this process's objection. */
  private readonly id = randomUUID();
  private hasObjected = false;
  /** Another digest was proposed, and this process has yet to store its objection. */
  private owesObjection = false;
  private proposedAt = -Infinity;
  private readonly answering: RetryingTask;
  private readonly unsubscribe: () => void;

  constructor(
    private readonly store: Store,
    private readonly ownDigest: () => string | undefined,
    log: Logger,
  ) {
    this.answering = new RetryingTask(() => this.answer(), log, 'could not tell other replicas of this config');
    this.unsubscribe = store.subscribe({
      change: ({ type, object }) => {
        if (type !== 'ADDED' || object.kind !== ConfigDigest.kind) return;
        const { digest, atStart } = object as ConfigDigest;
        const differs = digest !== (ownDigest() ?? digest);
        if (atStart) this.isSuperseded = differs;
        if (!differs) return;
        this.owesObjection = true;
        void this.answering.run();
      },
      reset: () => {
        this.isSuperseded = false;
        void this.answering.run();
      },
    });
  }

  async isSearched(digest: string): Promise<boolean> {
    const stored = await this.store.get(ConfigDigest, NAME);
    return stored?.digest === digest && stored.searched === true;
  }

  async isWorthProposing(digest: string): Promise<boolean> {
    if (performance.now() - this.proposedAt > PROPOSE_AGAIN_MS) return true;
    return (await objectionsTo(this.store, digest)).length === 0;
  }

  /** Stores a digest, unless another process has just stored the same. */
  async propose(digest: string, atStart: boolean): Promise<Resource> {
    const proposal = await this.store.transaction(async (writer) => {
      await askObjectors(writer, digest);
      const stored = await writer.get(ConfigDigest, NAME);
      if (stored?.digest === digest) return stored;
      await writer.delete(ConfigDigest, NAME);
      return writer.create(ConfigDigest, { metadata: { name: NAME }, digest, atStart });
    });
    this.proposedAt = performance.now();
    return proposal;
  }

  /** Whether nobody objects to a proposal. Call this once the other processes have had time to answer. */
  async isAgreed(proposal: Resource): Promise<boolean> {
    const stored = await this.store.get(ConfigDigest, NAME);
    if (!stored || stored.metadata.uid !== proposal.metadata.uid) return false;
    return (await objectionsTo(this.store, stored.digest)).length === 0;
  }

  async markSearched(proposal: Resource): Promise<void> {
    await this.store.transaction(async (writer) => {
      const stored = await writer.get(ConfigDigest, NAME);
      if (!stored || stored.metadata.uid !== proposal.metadata.uid) return;
      await writer.update(ConfigDigest, { ...stored, searched: true });
    });
  }

  /** Brings the stored records up to date after a reload. */
  async changeDigest(digest: string): Promise<void> {
    await this.store.transaction(async (writer) => {
      await deleteIfDifferent(writer, digest);
      if (await writer.get(ConfigObjection, this.id)) await recordObjection(writer, this.id, digest);
    });
  }

  /** Withdraws this process's objection. If that fails, the objection lapses like that of a killed process. */
  async close(): Promise<void> {
    this.unsubscribe();
    this.answering.stop();
    if (this.hasObjected) await this.store.delete(ConfigObjection, this.id).catch(() => undefined);
  }

  private async answer(): Promise<boolean> {
    await this.store.transaction(async (writer) => {
      const own = this.ownDigest();
      if (own === undefined) return;
      const wasStored = await deleteIfDifferent(writer, own);
      // This process's own proposal may have replaced the other one already. The objection is due all the same.
      if (!wasStored && !this.owesObjection) return;
      this.hasObjected = true;
      await recordObjection(writer, this.id, own);
    });
    this.owesObjection = false;
    return true;
  }
}

/** Returns whether another digest was stored. */
async function deleteIfDifferent(writer: Writer, digest: string): Promise<boolean> {
  const stored = await writer.get(ConfigDigest, NAME);
  if (!stored || stored.digest === digest) return false;
  await writer.delete(ConfigDigest, NAME);
  return true;
}
