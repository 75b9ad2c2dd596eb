import type { ConfigRevocations } from '../../authority/local/config-revocations.js';
import type { Groups } from '../../authority/local/groups.js';
import type { Sealer } from '../../keys/sealer.js';
import type { SigningKeys } from '../../keys/signing-keys.js';
import type { AccountTokens } from '../../projects/authenticator.js';
import type { Policy } from '../../rbac/policy.js';
import type { Store } from '../../store/store.js';
import type { Telemetry } from '../../telemetry/telemetry.js';

/** The parts that live as long as the process. */
export interface Core {
  /** With the manifests laid over it. */
  readonly store: Store;
  readonly telemetry: Telemetry;
  readonly policy: Policy;
  readonly groups: Groups;
  readonly accountTokens: AccountTokens;
  readonly revocations: ConfigRevocations;
  readonly sealer: Sealer;
  readonly signingKeys: SigningKeys;
  /** A random key that is made once and kept in the store. A restore may bring another. */
  storedKey: string;
}
