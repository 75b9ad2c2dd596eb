import { z } from 'zod';
import type { ResourceAction } from '../../rbac/action.js';
import { describeProblem, validate } from '../../settings/validate.js';
import { word } from '../../settings/values.js';
import { decodePatternCharacters, patternDoubt, patternFault } from '../path-patterns.js';
import { type EmailRules, emailRules } from './emails.js';
import type { Options } from './options.js';

/** The body of an OpenShift SubjectAccessReview, as JSON. */
export type Review = string;

/** Whom the authority's users must be, and what they must be allowed. All of it must hold. */
export interface AccessSettings {
  readonly reviews: readonly Review[];
  /** By host, in lower case, with or without a port. */
  readonly reviewsByHost: ReadonlyMap<string, readonly Review[]>;
  /** Absent: any. */
  readonly groups?: readonly string[];
  /** Absent: any. */
  readonly emails?: EmailRules;
}

export interface DelegatedPath {
  readonly prefix: string;
  readonly action: ResourceAction;
}

const REVIEW_FIELDS = [
  ...['namespace', 'verb', 'resourceAPIGroup', 'resourceAPIVersion', 'resource', 'resourceName', 'path'],
  ...['isNonResourceURL', 'user', 'groups', 'scopes', 'content', 'kind', 'apiVersion'],
];
const ATTRIBUTES = ['verb', 'group', 'version', 'resource', 'subresource', 'namespace', 'name'];
const RESTRICTIONS = [
  ...['openshift-sar', 'openshift-sar-by-host', 'openshift-group'],
  ...['authenticated-emails-file', 'requestheader-allowed-names'],
];

const review = z.looseObject({ verb: word, scopes: z.array(z.string()).nullish() });
const reviews = z.preprocess((value) => [value].flat(), z.array(review));

function parseJson<T>(text: string, schema: z.ZodType<T>): T {
  let json: unknown;
  try {
    json = JSON.parse(text);
  } catch {
    throw new Error('expected JSON; check that the shell or the YAML around it has kept its double quotes');
  }
  const result = validate(schema, json);
  if (!result.problems) return result.value;
  throw new Error(result.problems.map(describeProblem).join('\n'));
}

/** Many deployments write `name` for `resourceName`, and so review something else than they think. */
function warnOfStrangers(options: Options, flag: string, object: object, known: readonly string[]): void {
  for (const key of Object.keys(object)) {
    if (!known.includes(key))
      options.warn(flag, `the field "${key}" has no effect; a review has ${known.slice(0, 7).join(', ')}`);
  }
}

/** An unset variable in a deployment's template leaves one of these empty, and its author believes in a restriction. */
function warnOfEmptyRestrictions(options: Options): void {
  for (const flag of RESTRICTIONS) {
    const isEmpty = options.given.has(flag) && /^\s*(\[\s*\]|\{\s*\}|)\s*$/.test(options.list(flag).join(''));
    if (isEmpty) options.warn(flag, 'is empty, so it keeps nobody out');
  }
}

export function accessSettings(options: Options): AccessSettings {
  warnOfEmptyRestrictions(options);
  // With `scopes: []` the review is about the user, not about what their token's scopes leave of their rights.
  const encode = (flag: string, list: z.output<typeof reviews> = []): Review[] =>
    list.map((each) => {
      warnOfStrangers(options, flag, each, REVIEW_FIELDS);
      return JSON.stringify({ ...each, scopes: each.scopes ?? [] });
    });
  const byHost = options.parse('openshift-sar-by-host', (text) => parseJson(text, z.record(z.string(), reviews)));
  const reviewsByHost = new Map<string, Review[]>();
  for (const [written, list] of Object.entries(byHost ?? {})) {
    const host = written.toLowerCase();
    reviewsByHost.set(host, [...(reviewsByHost.get(host) ?? []), ...encode('openshift-sar-by-host', list)]);
  }
  if (!options.has('openshift-sar') && !byHost) options.ignore(['openshift-review-url'], 'without --openshift-sar');
  const groupList = z.array(word).min(1, 'lists no group');
  return {
    reviews: encode(
      'openshift-sar',
      options.parse('openshift-sar', (text) => parseJson(text, reviews)),
    ),
    reviewsByHost,
    groups: options.parse('openshift-group', (text) => (/^\s*\[/.test(text) ? parseJson(text, groupList) : [text])),
    emails: emailRules(options),
  };
}

/** The longest prefix first. */
export function delegatedPaths(options: Options): DelegatedPath[] {
  const flag = 'openshift-delegate-urls';
  const schema = z.record(z.string(), z.record(z.string(), z.string()));
  const paths = Object.entries(options.parse(flag, (text) => parseJson(text, schema)) ?? {}).map(([prefix, fields]) => {
    // Go reads JSON's keys in any case.
    const attributes = Object.fromEntries(Object.entries(fields).map(([key, value]) => [key.toLowerCase(), value]));
    warnOfStrangers(options, flag, attributes, ATTRIBUTES);
    if (prefix && prefix[0] !== '/') options.warn(flag, `no path starts with "${prefix}"; begin it with "/"`);
    const fault = patternFault(prefix);
    if (fault) options.fault(flag, `the path "${prefix}" ${fault}`);
    const doubt = patternDoubt(prefix);
    if (doubt) options.warn(flag, doubt);
    const known = Object.entries(attributes).filter(([key, value]) => value && ATTRIBUTES.includes(key));
    const action = { verb: 'proxy', resource: '', ...Object.fromEntries(known) };
    return { prefix: decodePatternCharacters(prefix), action };
  });
  return paths.sort((a, b) => b.prefix.length - a.prefix.length);
}
