import { z } from 'zod';
import { createdAt, envelope } from '../../resources/kind.js';
import { ConfigMap } from '../../resources/kinds/core.js';
import { Event } from '../../resources/kinds/event.js';
import { Route } from '../../resources/kinds/route.js';
import { dnsSubdomain } from '../../resources/names.js';
import type { Endpoint } from '../endpoint.js';
import { collection } from '../rest/collection.js';
import type { Served } from '../rest/served.js';
import { Age, Name, since } from '../wire/table.js';

export const configMaps: Served<ConfigMap> = {
  kind: ConfigMap,
  columns: { Name, Data: ({ data, binaryData }) => Object.keys({ ...data, ...binaryData }).length, Age },
  fixed: ({ immutable }) => (immutable ? ['data', 'binaryData', 'immutable'] : []),
};

export const routes: Served<Route> = {
  kind: Route,
  fields: ['spec.host', 'spec.path', 'spec.to.name'],
  columns: { Name, Host: ({ spec }) => spec.host, Path: ({ spec }) => spec.path, TLS: ({ spec }) => Boolean(spec.tls) },
};

const INVOLVED = ['apiVersion', 'kind', 'namespace', 'name', 'uid', 'resourceVersion', 'fieldPath'];

export const events: Served<Event> = {
  kind: Event,
  fields: ['reason', 'type', ...INVOLVED.map((field) => `involvedObject.${field}`)],
  columns: {
    'Last Seen': (event) => since(Date.parse(event.lastTimestamp ?? '') || createdAt(event)),
    Count: ({ count = 1 }) => count,
    Type: ({ type }) => type,
    Reason: ({ reason }) => reason,
    // In the kind's own spelling, so that `get events | grep ServiceAccount` finds them.
    Object: ({ involvedObject: { kind = '', name = '' } }) => `${kind}/${name}`,
    'Source+': ({ source }) => source?.component,
    Message: ({ message }) => message,
    'Name+': Name,
  },
};

/** Postern has no quotas or limits, but `oc describe project` fails unless it can list them. */
export const QUOTAS: readonly Endpoint[] = ['ResourceQuota', 'LimitRange'].map((kind) => {
  const schema = z.object(envelope(dnsSubdomain));
  return collection({
    kind: { apiVersion: 'v1', kind, plural: `${kind.toLowerCase()}s`, namespaced: true, schema },
    verbs: ['list'],
  });
});
