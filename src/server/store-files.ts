import type { Logger } from 'pino';
import { describeError } from '../faults/fault.js';
import { orphanedLogsIn, removeEmptyLog } from '../store/probe.js';
import { orphanedLogWarning } from '../store/sqlite/orphaned-logs.js';
import type { RunningConfig } from './site.js';

/**
 * Warns of the write-ahead logs that an earlier run set aside. Returns the function to call once every process has
 * closed the store, which logs those that this run set aside.
 */
export function reportStoreFiles({ store, workers }: RunningConfig, log: Logger): () => Promise<void> {
  const atStart = orphanedLogsIn(store);
  for (const file of atStart) log.warn(orphanedLogWarning(file));
  return async () => {
    const renamed = orphanedLogsIn(store).filter((file) => !atStart.includes(file));
    for (const file of renamed) {
      log.error({ file, reason: orphanedLogWarning(file) }, "renamed the store's write-ahead log");
    }
    if (workers > 1) await removeEmptyLog(store).catch((error) => log.warn(describeError(error)));
  };
}
