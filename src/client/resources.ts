import { didYouMean } from '../faults/suggest.js';
import { apiGroupOf, rootOf } from '../resources/kind.js';
import type { ApiClient } from './api-client.js';

/** One kind, as the server's discovery describes it. */
export interface ResourceType {
  readonly apiVersion: string;
  readonly kind: string;
  readonly plural: string;
  readonly namespaced: boolean;
  readonly shortNames?: readonly string[];
}

interface GroupList {
  groups: { preferredVersion: { groupVersion: string } }[];
}

export async function discover(client: ApiClient): Promise<ResourceType[]> {
  const { groups } = await client.send<GroupList>('GET', '/apis');
  const lists = ['v1', ...groups.map((it) => it.preferredVersion.groupVersion)].map(async (apiVersion) => {
    const { resources } = await client.send<{ resources: (ResourceType & { name: string })[] }>(
      'GET',
      `/${rootOf(apiVersion)}`,
    );
    return resources.filter(({ name }) => !name.includes('/')).map((it) => ({ ...it, plural: it.name, apiVersion }));
  });
  return (await Promise.all(lists)).flat();
}

/** By plural, singular or short name, with or without the start of its API group, as in `rolebinding.rbac`. */
export function findType(types: readonly ResourceType[], word: string): ResourceType | undefined {
  const [name = '', ...group] = word.toLowerCase().split('.');
  return types.find(
    (type) =>
      [type.plural, type.kind.toLowerCase(), ...(type.shortNames ?? [])].includes(name) &&
      apiGroupOf(type).startsWith(group.join('.')),
  );
}

function typeNamed(types: readonly ResourceType[], word: string): ResourceType {
  const type = findType(types, word);
  if (type) return type;
  const plurals = types.map(({ plural }) => plural);
  throw new Error(`the server has no kind "${word}"${didYouMean(word, plurals) || `; it has ${plurals.join(', ')}`}`);
}

/** With no namespace, the path of a kind that has them covers all. */
export function pathOf(type: ResourceType, namespace?: string, name?: string): string {
  const segments = [...(type.namespaced && namespace ? ['namespaces', namespace] : []), type.plural];
  if (name !== undefined) segments.push(name);
  // These would address the whole collection, or another path.
  const unusable = segments.find((segment) => /^\.{0,2}$|\//.test(segment));
  if (unusable !== undefined) throw new Error(`"${unusable}" cannot be the name of an object`);
  return `/${rootOf(type.apiVersion)}/${segments.map(encodeURIComponent).join('/')}`;
}

/** Such as `serviceaccount/robot`. */
export function labelOf({ kind }: { kind: string }, name: string): string {
  return `${kind.toLowerCase()}/${name}`;
}

/** Reads `KIND [NAME…]` or `KIND/NAME`. */
export function selectionOf(types: readonly ResourceType[], words: readonly string[]): [ResourceType, string[]] {
  const [first = '', ...names] = words;
  const [kind = '', name] = first.split(/\/(.*)/s);
  return [typeNamed(types, kind), name === undefined ? names : [name, ...names]];
}
