import type { Logger } from 'pino';
import type { Config } from '../config/schema.js';
import type { Snapshot } from '../files/snapshot.js';

const STABLE_MS = 3000;

/** The reload has to wait, because a file may be only partly written. */
export class FileUnsettled extends Error {}

/**
 * A file whose writer has stalled can be valid and yet lack everyone. To apply it would end their sessions for good, so
 * a reload that finds a file emptied, or leaves no provider, waits until that file has stayed the same for a while.
 */
export class TruncationGuard {
  /** The suspect files, each with its text and when that was first seen. */
  private readonly suspects = new Map<string, { text: string; since: number }>();

  constructor(
    private applied: { readonly config: Config; readonly files: Snapshot },
    private readonly log: Logger,
  ) {}

  /** Throws `FileUnsettled` if it is too early to apply this config. */
  check(config: Config, files: Snapshot): void {
    // A sidecar stores no session that it could end.
    if (config.sidecar) return;
    const losesAllProviders = config.identityProviders.length === 0 && this.applied.config.identityProviders.length > 0;
    const before = this.applied.files.texts();
    const unsettled: string[] = [];
    for (const [path, text] of files.texts()) {
      const earlier = before.get(path) ?? '';
      const wasEmptied = isEmpty(text) && !isEmpty(earlier);
      const isSuspect = wasEmptied || (losesAllProviders && text.length < earlier.length);
      if (!isSuspect) this.suspects.delete(path);
      else if (!this.isStable(path, text)) unsettled.push(path);
    }
    if (unsettled.length > 0) throw new FileUnsettled(unsettled.join(', '));
  }

  /** Call this once a reload has applied. */
  adopt(config: Config, files: Snapshot): void {
    this.applied = { config, files };
    this.suspects.clear();
  }

  private isStable(path: string, text: string): boolean {
    const seen = this.suspects.get(path);
    if (seen?.text === text) return performance.now() - seen.since >= STABLE_MS;
    this.suspects.set(path, { text, since: performance.now() });
    this.log.info({ file: path, seconds: STABLE_MS / 1000 }, 'a file may be half written; waiting before the reload');
    return false;
  }
}

/** Comments and YAML's document markers do not count. */
function isEmpty(text: string): boolean {
  return text.split('\n').every((line) => /^(#|---$|$)/.test(line.trim()));
}
