import type { z } from 'zod';
import type { Metadata, Resource } from '../../resources/kind.js';
import { dnsSubdomain } from '../../resources/names.js';
import { type Problem, settingName, validate } from '../../settings/validate.js';
import { isMapping } from '../../settings/values.js';
import type { ApiCall } from '../endpoint.js';
import { invalid, type KindName, StatusError } from '../status.js';

/** Labels and annotations with this prefix are Postern's own. */
const OWN_PREFIX = 'postern.io/';
const MAX_OBJECT_MIB = 1.5;
const LABEL_WORD = /^[a-z\d]([\w.-]{0,61}[a-z\d])?$/i;

export type Unchecked = Record<string, unknown> & { metadata: Record<string, unknown> };

/** A body that claims to be of this kind, or makes no claim, with its kind and metadata filled in. */
export function objectIn(body: unknown, { apiVersion, kind }: Omit<KindName, 'plural'>): Unchecked {
  if (!isMapping(body)) throw new StatusError(400, `the request body must be a ${kind} object`);
  if ((body.kind || kind) !== kind || (body.apiVersion || apiVersion) !== apiVersion) {
    throw new StatusError(400, `the request body must have kind ${kind} and apiVersion ${apiVersion}`);
  }
  const metadata = body.metadata ?? {};
  if (!isMapping(metadata)) throw new StatusError(400, 'metadata must be a mapping');
  return { ...body, apiVersion, kind, metadata };
}

/** Validates an object. Unknown fields are refused or dropped, as `fieldValidation` asks. */
export function parse<T>(
  call: ApiCall,
  kind: KindName & { schema: z.ZodType<T> },
  input: Unchecked,
  strict = false,
): T {
  const result = validate(kind.schema, input);
  if (!result.problems) return result.value;
  const unknown = result.problems.filter(({ message }) => message.startsWith('unknown key'));
  if (unknown.length === 0) {
    throw invalid(kind, typeof input.metadata.name === 'string' ? input.metadata.name : '', result.problems);
  }
  const word = ({ path, message }: Problem): string =>
    message.replace('unknown key', () => `unknown field ${JSON.stringify(settingName(path))}`);
  const mode = strict ? 'Strict' : call.query.get('fieldValidation');
  if (mode === 'Strict') {
    throw new StatusError(400, `strict decoding error: ${unknown.slice(0, 10).map(word).join(', ')}`);
  }
  const trimmed = structuredClone(input);
  for (const problem of unknown) {
    const parent = problem.path.slice(0, -1).reduce<object>((at, step) => Reflect.get(at, step), trimmed);
    Reflect.deleteProperty(parent, problem.path.at(-1) ?? '');
    if (mode !== 'Ignore') call.warn(word(problem));
  }
  return parse(call, kind, trimmed, true);
}

/**
 * Puts back what no client may set: with a chosen uid, a new user would inherit the tokens of a deleted one.
 * @param stored The object that this one replaces.
 */
export function withServerFields<T extends Resource>(call: ApiCall, kind: KindName, object: T, stored?: T): T {
  const {
    selfLink: _link,
    selflink: _oldLink,
    managedFields: _managed,
    generation: _count,
    ...given
  } = object.metadata;
  const { uid, resourceVersion, creationTimestamp } = stored?.metadata ?? {};
  const [labels, annotations] = (['labels', 'annotations'] as const).map((field) => {
    const own = Object.entries(stored?.metadata[field] ?? {}).filter(([key]) => key.startsWith(OWN_PREFIX));
    const free = Object.entries(given[field] ?? {}).filter(([key, value]) => {
      if (!key.startsWith(OWN_PREFIX)) return true;
      if (value !== stored?.metadata[field]?.[key])
        call.warn(`${key} was ignored: only Postern sets ${OWN_PREFIX} keys`);
      return false;
    });
    return free.length + own.length > 0 ? Object.fromEntries([...free, ...own]) : undefined;
  });
  const metadata = { ...given, uid, resourceVersion, creationTimestamp, labels, annotations };
  const problems = labelProblems(metadata);
  if (problems.length > 0) throw invalid(kind, metadata.name, problems);
  // As JSON, so that it compares equal to what the store would give back.
  const text = JSON.stringify({ ...object, metadata });
  if (text.length > MAX_OBJECT_MIB * 2 ** 20)
    throw new StatusError(413, `an object may be ${MAX_OBJECT_MIB} MiB at most`);
  return JSON.parse(text) as T;
}

/** A label outside these forms could not be selected. */
function labelProblems({ labels = {} }: Metadata): Problem[] {
  const fits = (key: string, value: string): boolean => {
    const [name = '', ...prefix] = key.split('/').reverse();
    const prefixFits = prefix.length === 0 || dnsSubdomain.safeParse(prefix.join('/')).success;
    return prefixFits && LABEL_WORD.test(name) && (value === '' || LABEL_WORD.test(value));
  };
  const message = 'the name and value of a label must be at most 63 letters, digits, "-", "_" and "."';
  return Object.entries(labels).flatMap(([key, value]) =>
    fits(key, value) ? [] : { path: ['metadata', 'labels', key], message },
  );
}
