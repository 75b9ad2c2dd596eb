import { matchesSelector } from '../../rbac/selector.js';
import type { Resource } from '../../resources/kind.js';
import { Namespace } from '../../resources/kinds/core.js';
import type { Reader } from '../../store/store.js';
import type { Rule, Webhook } from './configuration.js';
import { groupAndVersion, type Write } from './write.js';

type Labels = Readonly<Record<string, string>>;

/** Whether a webhook's rules and selectors ask for this write. */
export async function wants(webhook: Webhook, write: Write, reader: Reader): Promise<boolean> {
  const { rules, objectSelector = {}, namespaceSelector } = webhook;
  if (!rules.some((rule) => covers(rule, write))) return false;
  // Either version counts, so that taking a label off is no way around the webhook.
  const versions = [write.object, write.oldObject].filter((object) => object !== undefined);
  if (!versions.some((object) => matchesSelector(objectSelector, labelsOf(object)))) return false;
  if (!namespaceSelector) return true;

  // Kubernetes gives every namespace this label.
  const selects = (name: string, namespace?: object): boolean =>
    matchesSelector(namespaceSelector, { ...labelsOf(namespace), 'kubernetes.io/metadata.name': name });
  if (write.kind.kind === Namespace.kind) return versions.some((namespace) => selects(write.name, namespace));
  if (!write.kind.namespaced || !write.namespace) return true;
  return selects(write.namespace, await reader.get(Namespace, write.namespace));
}

function covers({ operations, apiGroups, apiVersions, resources, scope }: Rule, { operation, kind }: Write): boolean {
  const { group, version } = groupAndVersion(kind);
  const has = (listed: readonly string[], value: string): boolean => listed.includes('*') || listed.includes(value);
  // A wildcard for the subresource covers the resource itself too.
  const wholeResources = resources.map((resource) => resource.replace(/\/\*$/, ''));
  return (
    has(operations, operation) &&
    has(apiGroups, group) &&
    has(apiVersions, version) &&
    has(wholeResources, kind.plural) &&
    has([scope], kind.namespaced ? 'Namespaced' : 'Cluster')
  );
}

function labelsOf(object: Partial<Resource> | undefined): Labels {
  return object?.metadata?.labels ?? {};
}
