import { manifestOf, type Resource, type StoredKind } from '../resources/kind.js';
import { Secret } from '../resources/kinds/core.js';
import { type Reader, type Store, upsert } from '../store/store.js';

/**
 * Counts how often a Secret has left the manifests, under the Secret's name. Its uid is the same each time that it comes
 * back, so the tokens that are bound to it carry this count as well.
 */
export interface SecretGeneration extends Resource {
  generation: number;
  /** It has been in the manifests since the count was last raised. */
  declared: boolean;
}
export const SecretGeneration: StoredKind<SecretGeneration> = { apiVersion: 'postern.io/v1', kind: 'SecretGeneration' };

/** Nothing for a Secret that has never been removed, and for one that is stored. */
export async function generationOf(reader: Reader, secret: Resource): Promise<number | undefined> {
  if (!manifestOf(secret)) return undefined;
  const record = await reader.get(SecretGeneration, secret.metadata.name, secret.metadata.namespace);
  return record?.generation || undefined;
}

/** Notes the Secrets among the manifests' objects, so that their removal is noticed even across a restart. */
export async function recordDeclaredSecrets(store: Store, objects: readonly Resource[]): Promise<void> {
  const secrets = objects.filter(({ kind }) => kind === Secret.kind);
  if (secrets.length === 0) return;
  await store.transaction(async (writer) => {
    for (const { metadata } of secrets) {
      const { name, namespace } = metadata;
      const stored = await writer.get(SecretGeneration, name, namespace);
      if (stored?.declared) continue;
      const generation = stored?.generation ?? 0;
      await upsert(writer, SecretGeneration, { name, namespace }, () => ({ generation, declared: true }));
    }
  });
}
