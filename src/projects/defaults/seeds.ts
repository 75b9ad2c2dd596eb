import { isDeepStrictEqual } from 'node:util';
import { uncovered } from '../../rbac/rules.js';
import { type Draft, manifestOf, objectKey, type Resource, type StoredKind } from '../../resources/kind.js';
import { ServiceAccount } from '../../resources/kinds/core.js';
import { type Binding, ClusterRole, ClusterRoleBinding, RBAC_GROUP, RoleBinding } from '../../resources/kinds/rbac.js';
import { Group } from '../../resources/kinds/users.js';
import type { Writer } from '../../store/store.js';
import { provisionAccount } from '../accounts.js';
import { DEFAULT_BINDINGS, DEFAULT_GROUPS, INFRA_ACCOUNTS, INFRA_PROJECT } from './bindings.js';
import { DEFAULT_ROLES } from './roles.js';

/** Set to "false", it keeps an edited default as it is. */
const AUTOUPDATE = 'rbac.authorization.kubernetes.io/autoupdate';

type Seed = readonly [key: string, plant: (writer: Writer) => Promise<unknown>];

/** Creates a default that is missing, or gives it back what it lacks. What was added to it stays. */
function seed<T extends Resource>(
  kind: StoredKind<T>,
  draft: Draft<T>,
  lacks: (stored: T) => Partial<T> | false,
): Seed {
  const { name, namespace } = draft.metadata;
  const plant = async (writer: Writer): Promise<unknown> => {
    const stored = await writer.get(kind, name, namespace);
    const annotations = kind.apiVersion.startsWith(RBAC_GROUP) ? { [AUTOUPDATE]: 'true' } : undefined;
    if (!stored) return writer.create(kind, { ...draft, metadata: { ...draft.metadata, annotations } });
    if (manifestOf(stored) || stored.metadata.annotations?.[AUTOUPDATE] === 'false') return;
    const restored = lacks(stored);
    return restored && writer.update(kind, { ...stored, ...restored });
  };
  return [objectKey(kind.kind, name, namespace), plant];
}

function absent<T>(wanted: readonly T[] = [], present: readonly T[] = []): T[] {
  return wanted.filter((item) => !present.some((other) => isDeepStrictEqual(item, other)));
}

function roleLacks(wanted: Draft<ClusterRole>, stored: ClusterRole): Partial<ClusterRole> | false {
  const rules = wanted.rules.filter((rule) => !uncovered(stored.rules, [rule]).next().done);
  const labels = absent(Object.entries(wanted.metadata.labels ?? {}), Object.entries(stored.metadata.labels ?? {}));
  const present = stored.aggregationRule?.clusterRoleSelectors ?? [];
  const selectors = absent(wanted.aggregationRule?.clusterRoleSelectors, present);
  if (rules.length + labels.length + selectors.length === 0) return false;
  return {
    metadata: { ...stored.metadata, labels: { ...stored.metadata.labels, ...wanted.metadata.labels } },
    rules: [...stored.rules, ...rules],
    aggregationRule: wanted.aggregationRule
      ? { clusterRoleSelectors: [...present, ...selectors] }
      : stored.aggregationRule,
  };
}

function bindingLacks({ roleRef, subjects }: Draft<Binding>, stored: Binding): Partial<Binding> | false {
  // One that was made anew for another role is the operator's: adding everyone to it could give that role away.
  if (stored.roleRef.name !== roleRef.name) return false;
  const missing = absent(subjects, stored.subjects);
  return missing.length > 0 && { subjects: [...stored.subjects, ...missing] };
}

function infraAccount(name: string): Seed {
  const metadata = { name, namespace: INFRA_PROJECT };
  const plant = async (writer: Writer): Promise<void> => {
    if (await writer.get(ServiceAccount, name, INFRA_PROJECT)) return;
    await writer.create(ServiceAccount, { metadata, secrets: [], imagePullSecrets: [] });
    await provisionAccount(writer, metadata);
  };
  return [objectKey(ServiceAccount.kind, name, INFRA_PROJECT), plant];
}

/** What every start makes sure of, by the key of the object. */
export const SEEDS = new Map<Seed[0], Seed[1]>([
  ...DEFAULT_ROLES.map((role) => seed(ClusterRole, role, (stored) => roleLacks(role, stored))),
  ...DEFAULT_BINDINGS.map((binding) =>
    seed(binding.metadata.namespace ? RoleBinding : ClusterRoleBinding, binding, (stored) =>
      bindingLacks(binding, stored),
    ),
  ),
  ...DEFAULT_GROUPS.map((name) => seed(Group, { metadata: { name }, users: [] }, () => false)),
  ...INFRA_ACCOUNTS.map(infraAccount),
]);
