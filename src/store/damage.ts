import { problemOf, StoreDamaged } from './problems.js';

/** A scan reads the whole store, so a damaged one is scanned again only this often. */
const RESCAN_MS = 5000;

/**
 * Remembers that the store may be damaged until a scan finds it sound. Without this, one damaged page would fail some
 * requests while every other read, and so the readiness probe, went on succeeding.
 */
export class DamageTracker {
  private suspected = false;
  private failedScan: { readonly error: unknown; readonly at: number } | undefined;

  constructor(private readonly scan: () => Promise<void>) {}

  suspect(): void {
    this.suspected = true;
  }

  /** Call it with the error of every statement that fails. */
  note(error: unknown): void {
    if (problemOf(error) instanceof StoreDamaged) this.suspect();
  }

  /** Throws if the store is damaged. It costs nothing while there is no suspicion. */
  async check(): Promise<void> {
    if (!this.suspected) return;
    if (this.failedScan && performance.now() - this.failedScan.at < RESCAN_MS) throw this.failedScan.error;
    try {
      await this.scan();
    } catch (error) {
      this.failedScan = { error, at: performance.now() };
      throw error;
    }
    this.suspected = false;
    this.failedScan = undefined;
  }
}
