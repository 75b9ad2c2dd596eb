import { AccountKey } from '../../projects/account-key.js';
import { provisionAccount } from '../../projects/accounts.js';
import { SecretGeneration } from '../../projects/secret-generations.js';
import { manifestOf } from '../../resources/kind.js';
import { OAuthAccessToken } from '../../resources/kinds/oauth.js';
import type { Store, Writer } from '../../store/store.js';
import type { Telemetry } from '../../telemetry/telemetry.js';
import type { Granted } from './grounds.js';
import type { Orphan } from './orphans.js';
import { SignIn } from './records.js';

const BATCH = 200;

/** Ends orphans for good, in batches, so that other writes get a turn. */
export async function endOrphans(store: Store, orphans: readonly Orphan[], { audit }: Telemetry): Promise<void> {
  for (let from = 0; from < orphans.length; from += BATCH) {
    const ended: Orphan[] = [];
    await store.transaction(async (writer) => {
      for (const orphan of orphans.slice(from, from + BATCH)) if (await endOrphan(writer, orphan)) ended.push(orphan);
    });
    for (const { record, reason } of ended) {
      const { userName: user, provider, clientName: client } = record as SignIn & Granted;
      if (record.kind === SignIn.kind) audit({ event: 'sign-out', user, provider, reason });
      if (record.kind === OAuthAccessToken.kind)
        audit({ event: 'token', user, client, name: record.metadata.name, reason });
    }
  }
}

/** False if another process has ended it already. */
async function endOrphan(writer: Writer, { record }: Orphan): Promise<boolean> {
  const { name, namespace = '', uid } = record.metadata;
  const latest = await writer.get(record, name, namespace);
  if (!latest || latest.metadata.uid !== uid || manifestOf(latest)) return false;

  if (record.kind === AccountKey.kind) await provisionAccount(writer, { name, namespace });
  else if (record.kind === SecretGeneration.kind) {
    const generation = (record as SecretGeneration).generation + 1;
    if (generation <= (latest as SecretGeneration).generation) return false;
    await writer.update(SecretGeneration, { ...latest, generation, declared: false });
  } else await writer.delete(record, name);
  return true;
}
