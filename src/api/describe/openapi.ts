import { z } from 'zod';
import { rootOf } from '../../resources/kind.js';
import type { Endpoint, Verb } from '../endpoint.js';
import { MERGED_LISTS, PATCH_TYPES } from '../wire/patch.js';
import { byApiVersion, typeOf } from './discovery.js';

export const TYPE_EXTENSION = 'x-kubernetes-group-version-kind';
export const WRITE_PARAMETERS = ['dryRun', 'fieldValidation'];
const SELECTORS = ['labelSelector', 'fieldSelector'];

/** Each verb's method, whether its path names an object, and its query parameters. A watch is a kind of list. */
const OPERATIONS: readonly (readonly [Verb, string, boolean, readonly string[]])[] = [
  ['list', 'get', false, [...SELECTORS, 'limit', 'continue', 'watch', 'resourceVersion', 'timeoutSeconds']],
  ['create', 'post', false, WRITE_PARAMETERS],
  ['deletecollection', 'delete', false, [...SELECTORS, 'dryRun']],
  ['get', 'get', true, []],
  ['update', 'put', true, WRITE_PARAMETERS],
  ['patch', 'patch', true, WRITE_PARAMETERS],
  ['delete', 'delete', true, ['dryRun']],
];

export function pathOf({ apiVersion, namespaced, plural, subresource }: Endpoint, named: boolean): string {
  const ending = subresource ? `/{name}/${subresource.name}` : named ? '/{name}' : '';
  return `/${rootOf(apiVersion)}${namespaced ? '/namespaces/{namespace}' : ''}/${plural}${ending}`;
}

function schemaName(endpoint: Endpoint): string {
  const { group, version, kind } = typeOf(endpoint);
  return [...(group || 'core').split('.').reverse(), version, kind].join('.');
}

/** kubectl works out a strategic merge patch from these marks, so they must say what the server will do. */
function markMergedLists({ jsonSchema }: { jsonSchema: z.core.JSONSchema.BaseSchema }): void {
  for (const [field, schema] of Object.entries(jsonSchema.properties ?? {})) {
    if (!MERGED_LISTS.has(field) || typeof schema !== 'object') continue;
    const key = MERGED_LISTS.get(field);
    const marks = { 'x-kubernetes-patch-strategy': 'merge', 'x-kubernetes-patch-merge-key': key };
    const list = { type: 'array' as const, items: { type: key ? ('object' as const) : ('string' as const) } };
    Object.assign(jsonSchema.properties ?? {}, { [field]: { ...list, ...schema, ...marks } });
  }
}

function schemaOf(endpoint: Endpoint): object {
  const options = { target: 'openapi-3.0', io: 'input', unrepresentable: 'any', override: markMergedLists } as const;
  return { ...z.toJSONSchema(endpoint.schema, options), [TYPE_EXTENSION]: [typeOf(endpoint)] };
}

function operationOf(endpoint: Endpoint, verb: Verb, method: string, query: readonly string[]): object {
  const object = { $ref: `#/components/schemas/${schemaName(endpoint)}` };
  const content = (types: readonly string[], schema: object): object =>
    Object.fromEntries(types.map((type) => [type, { schema }]));
  const items = { type: 'object', properties: { items: { type: 'array', items: object } } };
  const reply = verb === 'list' ? items : method === 'delete' ? { type: 'object' } : object;
  // kubectl warns of each field that a strategic patch meets and the schema omits, and a route's schema omits most.
  const patchTypes = PATCH_TYPES.filter((type) => endpoint.kind !== 'Route' || !type.includes('strategic'));
  const body = method === 'patch' ? content(patchTypes, {}) : content(['application/json'], object);
  return {
    parameters: query.map((name) => ({ name, in: 'query', schema: { type: 'string' } })),
    requestBody: method.startsWith('p') ? { required: true, content: body } : undefined,
    responses: {
      [method === 'post' ? 201 : 200]: { description: 'Done', content: content(['application/json'], reply) },
    },
    'x-kubernetes-action': verb,
    [TYPE_EXTENSION]: typeOf(endpoint),
  };
}

function documentOf(endpoints: readonly Endpoint[]): object {
  const paths: Record<string, object> = {};
  for (const endpoint of endpoints) {
    for (const [verb, method, named, query] of OPERATIONS.filter(([verb]) => endpoint.handlers[verb])) {
      const path = pathOf(endpoint, named);
      const names = [...path.matchAll(/{(\w+)}/g)].map(([, name]) => name);
      const parameters = names.map((name) => ({ name, in: 'path', required: true, schema: { type: 'string' } }));
      paths[path] = { ...paths[path], parameters, [method]: operationOf(endpoint, verb, method, query) };
    }
  }
  const schemas = Object.fromEntries(endpoints.map((endpoint) => [schemaName(endpoint), schemaOf(endpoint)]));
  return { openapi: '3.0.0', info: { title: 'Postern', version: 'v1' }, paths, components: { schemas } };
}

/** The index at `/openapi/v3`, or the document of one API version below it. */
export function openApiDocument(endpoints: readonly Endpoint[], path: string): object | undefined {
  const versions = [...byApiVersion(endpoints)].map(([apiVersion, members]) => [rootOf(apiVersion), members] as const);
  if (path === '/openapi/v3') {
    return { paths: Object.fromEntries(versions.map(([root]) => [root, { serverRelativeURL: `${path}/${root}` }])) };
  }
  const [, members] = versions.find(([root]) => path === `/openapi/v3/${root}`) ?? [];
  return members && documentOf(members);
}
