import type { z } from 'zod';
import type { Fault } from '../faults/fault.js';
import { didYouMean } from '../faults/suggest.js';
import type { SettingPath } from '../files/yaml.js';

/** A fault that has a place in a document, but not yet in a file. */
export interface Problem {
  readonly path: SettingPath;
  readonly message: string;
}

type Validated<T> = { readonly value: T; readonly problems?: undefined } | { readonly problems: Problem[] };

/** Parses `input`, and words each problem for the person who wrote it. No message quotes a value. */
export function validate<T>(schema: z.ZodType<T>, input: unknown): Validated<T> {
  const result = schema.safeParse(input, { error: reword });
  return result.success ? { value: result.data } : { problems: result.error.issues.flatMap((i) => problemsOf(i, [])) };
}

export function settingName(path: SettingPath): string {
  return path.map((step, at) => (typeof step === 'number' ? `[${step}]` : `${at ? '.' : ''}${String(step)}`)).join('');
}

export function describeProblem({ path, message }: Problem): string {
  return [settingName(path), message].filter(Boolean).join(': ');
}

export function faultAt({ path, message }: Problem, source?: string, line?: number): Fault {
  return { source, line, setting: settingName(path), message };
}

const TYPE_NAMES: Readonly<Record<string, string>> = {
  array: 'a list',
  object: 'a mapping',
  record: 'a mapping',
  string: 'text (put quotes around a number)',
  boolean: 'true or false',
  number: 'a number',
  int: 'a whole number',
};

function reword(issue: z.core.$ZodRawIssue): string | undefined {
  if (issue.code === 'unrecognized_keys') {
    // One line for each key. Only here is the object's schema at hand to suggest from.
    const known = Object.keys((issue.inst as z.ZodObject | undefined)?.shape ?? {});
    return issue.keys
      .map((key) => `unknown key${didYouMean(key, known) || `; expected one of ${known.join(', ')}`}`)
      .join('\n');
  }
  if (issue.input === undefined) return 'is required';
  if (issue.code === 'invalid_type') return `expected ${TYPE_NAMES[issue.expected] ?? issue.expected}`;
  if (issue.code === 'invalid_value') return oneOf(issue.values, issue.input);
  if (issue.code === 'invalid_union' && typeof issue.discriminator === 'string' && Array.isArray(issue.options)) {
    return oneOf(issue.options, (issue.input as Record<string, unknown>)[issue.discriminator]);
  }
  return undefined;
}

function oneOf(values: readonly unknown[], given: unknown): string {
  const words = values.map(String);
  return `expected ${words.length > 1 ? 'one of ' : ''}${words.join(', ')}${didYouMean(String(given), words)}`;
}

function problemsOf(issue: z.core.$ZodIssue, parent: SettingPath): Problem[] {
  const path = [...parent, ...issue.path];
  if (issue.code === 'unrecognized_keys') {
    const messages = issue.message.split('\n');
    return issue.keys.map((key, at) => ({ path: [...path, key], message: messages[at] ?? issue.message }));
  }
  if (issue.code !== 'invalid_union' || issue.errors.length === 0) return [{ path, message: issue.message }];
  // Of the forms that a setting may take, the one with the right type is the one that was meant.
  const misfits = (issues: z.core.$ZodIssue[]): boolean =>
    issues.some(({ code, path }) => path.length === 0 && (code === 'invalid_type' || code === 'invalid_value'));
  const meant = issue.errors.find((issues) => !misfits(issues));
  if (meant) return meant.flatMap((inner) => problemsOf(inner, path));
  const wanted = [...new Set(issue.errors.flat().map(({ message }) => message))];
  const suggestion = wanted.find((message) => message.endsWith('?'));
  return [{ path, message: suggestion ?? wanted.join(', or ').replaceAll(', or expected', ', or') }];
}
