import { resolve } from 'node:path';
import { z } from 'zod';
import { refuseInlinePem } from '../files/key-text-formats.js';
import {
  isForeignReference,
  KEEP_LITERAL,
  NOT_EXPANDED,
  NOT_FOLLOWED,
  placeholderIn,
  standsForSecret,
} from './placeholders.js';
import { sources } from './sources.js';
import { converted, word } from './values.js';

/** Text that a setting refers to, and where it came from, for error messages. */
export interface Content {
  readonly text: string;
  readonly origin: string;
}

const pointer = z.strictObject({
  file: word.optional().describe('A file that holds the value.'),
  env: word.optional().describe('An environment variable that holds the value.'),
  name: z.string().optional().describe('A Secret or ConfigMap in the manifests that holds the value.'),
});
type Pointer = z.output<typeof pointer>;
const reference = z.union([z.string(), pointer]);

export const absolutePath = word.transform((path) => resolve(sources().folder, path));

function follow({ file, env, name }: Pointer, kind: 'Secret' | 'ConfigMap', key: string): Content {
  if ([file, env, name].filter(Boolean).length !== 1) throw new Error('give exactly one of file, env and name');
  if (name) return { text: sources().manifestValue(kind, name, key), origin: `${kind} ${name}` };
  return file ? readFile(file) : readVariable(env ?? '');
}

function readFile(path: string): Content {
  refuseInlinePem(path);
  const origin = resolve(sources().folder, path);
  try {
    return { text: sources().read(origin), origin };
  } catch (error) {
    const placeholder = placeholderIn(path, sources().env);
    if (!placeholder) throw error;
    throw new Error(`${NOT_EXPANDED}; write the file's path, or {env: ${placeholder.variable}} for its content`);
  }
}

function readVariable(name: string): Content {
  const text = sources().env[name];
  if (text !== undefined) return { text, origin: `$${name}` };
  const placeholder = placeholderIn(name, sources().env);
  if (placeholder) throw new Error(`env takes the bare name of a variable; write {env: ${placeholder.variable}}`);
  throw new Error(`the environment variable ${name} is not set`);
}

/**
 * The whole of a file, variable, Secret or ConfigMap. A plain string is a path.
 * @param key The key to read when the reference names an object.
 */
export function content(kind: 'Secret' | 'ConfigMap', key: string): z.ZodType<Content, unknown> {
  return reference.transform(
    converted((value) => follow(typeof value === 'string' ? { file: value } : value, kind, key)),
  );
}

/** A one-line secret, without its line end or any blank lines after it. A plain string is the secret itself. */
export function secret(key: string): z.ZodType<string, unknown> {
  return reference.transform(
    converted((value) => {
      const whole = typeof value === 'string' ? writtenSecret(value) : referredSecret(value, key);
      const text = whole.replace(/[\r\n]\s*$/, '');
      if (text.trim() === '') throw new Error('the secret is empty');
      return text;
    }),
  );
}

function writtenSecret(text: string): string {
  const placeholder = placeholderIn(text, sources().env);
  if (!placeholder && !isForeignReference(text)) return text;
  const fault = placeholder
    ? `${NOT_EXPANDED}; write {env: ${placeholder.variable}}`
    : `${NOT_FOLLOWED}; write {file: PATH} or {env: NAME}`;
  throw new Error(`${fault}, with no quotes around it. ${KEEP_LITERAL} and write {file: PATH}`);
}

/** A file or variable is taken as it is, so that any text can be a secret. */
function referredSecret(value: Pointer, key: string): string {
  const { text, origin } = follow(value, 'Secret', key);
  if (!standsForSecret(text)) return text;
  if (value.name) throw new Error(`${origin} ${NOT_EXPANDED}; fill it in. ${KEEP_LITERAL} and write {file: PATH}`);
  sources().warn(`${origin} ${NOT_EXPANDED}, so that text itself is the secret, and is easy to guess`);
  return text;
}

/** OpenShift writes a reference that is not set as `{name: ""}`. */
export function optionalReference<T>(schema: z.ZodType<T, unknown>): z.ZodOptional<z.ZodType<T | undefined, unknown>> {
  const unset = (value: unknown): boolean => JSON.stringify(value) === '{"name":""}';
  return z.preprocess((value) => (unset(value) ? undefined : value), schema.optional()).optional();
}
