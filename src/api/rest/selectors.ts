import { matchesSelector } from '../../rbac/selector.js';
import type { Resource } from '../../resources/kind.js';
import type { LabelSelector } from '../../resources/kinds/rbac.js';
import { isMapping } from '../../settings/values.js';
import { StatusError } from '../status.js';

export type Filter = (object: Resource) => boolean;
type Requirement = NonNullable<LabelSelector['matchExpressions']>[number];

const EXISTS = /^(!?)\s*([\w./-]+)$/;
const EQUALS = /^([\w./-]+)\s*(!=|==?)\s*([\w.-]*)$/;
const AMONG = /^([\w./-]+)\s+(in|notin)\s*\(([\w.,\s-]*)\)$/;

function parseRequirement(term: string): Requirement {
  const [, not, name] = EXISTS.exec(term) ?? [];
  if (name) return { key: name, operator: not ? 'DoesNotExist' : 'Exists', values: [] };
  const [, key, operator, values = ''] = EQUALS.exec(term) ?? AMONG.exec(term) ?? [];
  if (!key) {
    const forms = 'key=value, key!=value, key, !key, key in (a,b) or key notin (a,b)';
    throw new StatusError(400, `the label selector term ${JSON.stringify(term)} is not one of ${forms}`);
  }
  const negated = operator === '!=' || operator === 'notin';
  return { key, operator: negated ? 'NotIn' : 'In', values: values.split(',').map((value) => value.trim()) };
}

export function labelFilter(selector: string): Filter {
  // A comma inside brackets parts values, not terms.
  const terms = (selector.match(/(?:\([^()]*\)|[^,])+/g) ?? []).map((term) => term.trim()).filter(Boolean);
  const matchExpressions = terms.map(parseRequirement);
  return ({ metadata }) => matchesSelector({ matchExpressions }, metadata.labels);
}

/** @param selectable The dotted paths that may be used, beside the name and the namespace. */
export function fieldFilter(selector: string, selectable: readonly string[] = []): Filter {
  const known = ['metadata.name', 'metadata.namespace', ...selectable];
  const tests = (selector.match(/(?:\\.|[^,])+/g) ?? []).map((term): Filter => {
    const [, field, operator, escaped = ''] = /^([^!=]+)(!=|==?)(.*)$/.exec(term) ?? [];
    if (!field) throw new StatusError(400, `the field selector term ${JSON.stringify(term)} is not field=value`);
    if (!known.includes(field)) {
      throw new StatusError(400, `field label not supported: ${field}; use one of ${known.join(', ')}`);
    }
    const value = escaped.replace(/\\(.)/g, '$1');
    return (object) => (textAt(object, field) === value) === (operator !== '!=');
  });
  return (object) => tests.every((test) => test(object));
}

function textAt(object: Resource, field: string): string {
  const value = field.split('.').reduce<unknown>((at, step) => (isMapping(at) ? at[step] : undefined), object);
  return typeof value === 'string' ? value : '';
}
