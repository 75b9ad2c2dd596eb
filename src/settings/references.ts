import { X509Certificate } from 'node:crypto';
import { resolve } from 'node:path';
import { z } from 'zod';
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
const reference = z.union([z.string(), pointer]);

export const absolutePath = word.transform((path) => resolve(sources().folder, path));

function follow({ file, env, name }: z.output<typeof pointer>, kind: 'Secret' | 'ConfigMap', key: string): Content {
  if ([file, env, name].filter(Boolean).length !== 1) throw new Error('give exactly one of file, env and name');
  if (name) return { text: sources().manifestValue(kind, name, key), origin: `${kind} ${name}` };
  if (file) {
    const origin = resolve(sources().folder, file);
    return { text: sources().read(origin), origin };
  }
  const text = sources().env[env ?? ''];
  if (text === undefined) throw new Error(`the environment variable ${env} is not set`);
  return { text, origin: `$${env}` };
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
      const text = (typeof value === 'string' ? value : follow(value, 'Secret', key).text).replace(/[\r\n]\s*$/, '');
      if (text.trim() === '') throw new Error('the secret is empty');
      return text;
    }),
  );
}

/** OpenShift writes a reference that is not set as `{name: ""}`. */
export function optionalReference<T>(schema: z.ZodType<T, unknown>): z.ZodOptional<z.ZodType<T | undefined, unknown>> {
  const unset = (value: unknown): boolean => JSON.stringify(value) === '{"name":""}';
  return z.preprocess((value) => (unset(value) ? undefined : value), schema.optional()).optional();
}

export function pemCertificatesIn(text: string): string[] {
  return text.match(/-----BEGIN CERTIFICATE-----[^-]*-----END CERTIFICATE-----/g) ?? [];
}

/** The certificates in `text` as clean PEM. Throws if there are none, or one is damaged. */
export function parseCertificates({ text, origin }: Content): string {
  const blocks = pemCertificatesIn(text);
  if (blocks.length === 0) throw new Error(`${origin} holds no PEM certificate`);
  try {
    return blocks.map((block) => new X509Certificate(block.replace(/\s*\n\s*/g, '\n')).toString()).join('');
  } catch {
    throw new Error(`${origin} holds a damaged certificate`);
  }
}

/** One or more CA certificates, as PEM. */
export const caBundle = content('ConfigMap', 'ca.crt').transform(converted(parseCertificates));
