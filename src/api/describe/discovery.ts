import { apiGroupOf, rootOf } from '../../resources/kind.js';
import type { Endpoint } from '../endpoint.js';

/** The Kubernetes release whose conventions the API follows. Clients choose features by it. */
const VERSION = { major: '1', minor: '32', gitVersion: 'v1.32.0+postern' };

export function byApiVersion(endpoints: readonly Endpoint[]): Map<string, Endpoint[]> {
  const groups = new Map<string, Endpoint[]>();
  for (const it of endpoints) groups.set(it.apiVersion, [...(groups.get(it.apiVersion) ?? []), it]);
  return groups;
}

/** The group, version and kind of what is sent to an endpoint. */
export function typeOf({ kind, apiVersion, subresource }: Endpoint): { group: string; version: string; kind: string } {
  return { group: apiGroupOf(subresource ?? { apiVersion }), version: 'v1', kind };
}

function resourceOf(endpoint: Endpoint): object {
  const { plural, kind, namespaced, shortNames, subresource, handlers } = endpoint;
  const naming = subresource
    ? { name: `${plural}/${subresource.name}`, singularName: '', ...typeOf(endpoint) }
    : { name: plural, singularName: kind.toLowerCase(), kind, shortNames };
  return { ...naming, namespaced, verbs: Object.keys(handlers).sort() };
}

/** The documents from which clients learn the kinds and their paths, by path. */
export function discoveryDocuments(endpoints: readonly Endpoint[]): Map<string, object> {
  const documents = new Map<string, object>();
  const groups: object[] = [];
  for (const [groupVersion, members] of byApiVersion(endpoints)) {
    const resources = members.map(resourceOf);
    documents.set(`/${rootOf(groupVersion)}`, { kind: 'APIResourceList', apiVersion: 'v1', groupVersion, resources });
    const name = apiGroupOf({ apiVersion: groupVersion });
    if (!name) continue;
    const preferredVersion = { groupVersion, version: 'v1' };
    groups.push({ name, versions: [preferredVersion], preferredVersion });
    documents.set(`/apis/${name}`, { kind: 'APIGroup', apiVersion: 'v1', ...groups.at(-1) });
  }
  documents.set('/api', { kind: 'APIVersions', versions: ['v1'], serverAddressByClientCIDRs: [] });
  documents.set('/apis', { kind: 'APIGroupList', apiVersion: 'v1', groups });
  return documents.set('/version', VERSION);
}
