import type { Fault } from '../faults/fault.js';
import { closest } from '../faults/suggest.js';
import type { Environment } from '../settings/sources.js';
import { variableOf } from './flags.js';

/** How Postern was started. */
export interface Invocation {
  readonly args: readonly string[];
  readonly env: Environment;
  readonly cwd: string;
}

interface FlagShape {
  /** A flag without one is a switch, whose value is "true" or "false". */
  readonly value?: string;
  readonly repeats?: boolean;
}

/** A flag's values, and the flag or variable that gave them. */
export interface Given {
  readonly source: string;
  readonly values: string[];
}

/**
 * Reads flags as Go does: one dash or two, `=` or a space, and the last of a repeated flag wins. A flag that is not
 * given is looked for in the environment. No fault quotes a value, which could be a secret.
 */
export function readFlags(
  { args, env }: Invocation,
  shapes: Readonly<Record<string, FlagShape>>,
  faults: Fault[],
): Map<string, Given> {
  const given = new Map<string, Given>();
  const add = (name: string, source: string, values: string[]): void => {
    const { value: takesValue, repeats } = shapes[name] ?? {};
    const parsed = takesValue ? values : values.map(parseSwitch);
    if (parsed.includes('?') && !takesValue) faults.push({ source, message: 'expected true or false' });
    else given.set(name, { source, values: repeats ? [...(given.get(name)?.values ?? []), ...parsed] : parsed });
  };

  for (let at = 0; at < args.length; at++) {
    const [, name, inline] = /^--?([^=-][^=]*)(?:=(.*))?$/s.exec(args[at] ?? '') ?? [];
    const next = args[at + 1];
    if (name === undefined) {
      faults.push({ message: `argument ${at + 1} is not a flag; a switch takes its value as --name=false` });
    } else if (!Object.hasOwn(shapes, name)) {
      const meant = closest(name, Object.keys(shapes));
      faults.push({
        source: `--${name}`,
        message: `unknown flag; ${meant ? `did you mean --${meant}?` : 'see postern --help'}`,
      });
      if (inline === undefined && !next?.startsWith('-')) at++;
    } else if (inline !== undefined || !shapes[name]?.value) add(name, `--${name}`, [inline ?? 'true']);
    else if (next === undefined || next.startsWith('--'))
      faults.push({ source: `--${name}`, message: 'needs a value' });
    else add(name, `--${name}`, [args[++at] ?? '']);
  }

  for (const [name, { repeats }] of Object.entries(shapes)) {
    const text = env[variableOf(name)];
    if (!text || given.has(name)) continue;
    add(name, variableOf(name), repeats ? text.split(',').map((value) => value.trim()) : [text]);
  }
  return given;
}

export function parseSwitch(text: string): 'true' | 'false' | '?' {
  if (/^(1|t|true)$/i.test(text)) return 'true';
  return /^(0|f|false)$/i.test(text) ? 'false' : '?';
}

/** Other `POSTERN_` variables are no fault: Kubernetes makes some for a Service of that name, and secrets may use them. */
export function misspeltVariables({ env }: Invocation, shapes: Readonly<Record<string, FlagShape>>): string[] {
  const known = Object.keys(shapes).map((name) => variableOf(name).slice('POSTERN_'.length));
  return Object.keys(env).flatMap((variable) => {
    const name = /^POSTERN_(.+)/.exec(variable)?.[1];
    const meant = name && !known.includes(name) && closest(name, known);
    return meant ? [`${variable} is not a setting; did you mean POSTERN_${meant}?`] : [];
  });
}
