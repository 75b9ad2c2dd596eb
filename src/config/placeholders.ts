import type { Fault } from '../faults/fault.js';
import type { SettingPath } from '../files/yaml.js';
import {
  bracketedPlaceholderIn,
  isForeignReference,
  KEEP_LITERAL,
  NOT_EXPANDED,
  NOT_FOLLOWED,
  placeholderIn,
} from '../settings/placeholders.js';
import type { Environment } from '../settings/sources.js';
import type { Problem } from '../settings/validate.js';
import { variableOf } from './flags.js';

/** A RequestHeader provider fills in `${url}` and `${query}` itself. Secrets have a check of their own. */
const CHECKED_ELSEWHERE = ['loginURL', 'challengeURL', 'file', 'store'];

/** Why the value of a flag cannot be the secret that was meant. Nothing if it can. */
export function secretFlagFault(flag: string, value: string, env: Environment): string | undefined {
  const isPlaceholder = placeholderIn(value, env) !== undefined;
  if (!isPlaceholder && !isForeignReference(value)) return undefined;
  const fault = `${isPlaceholder ? NOT_EXPANDED : NOT_FOLLOWED}; set ${variableOf(flag)} to the secret itself`;
  const hasFileFlag = flag === 'cookie-secret' || flag === 'client-secret';
  return hasFileFlag ? `${fault}. ${KEEP_LITERAL} and use --${flag}-file` : fault;
}

/**
 * Why a store's location cannot be the one that was meant. Nothing if it can.
 * @param location As it was written, before it is resolved against a folder.
 */
export function storeFault(location: string, env: Environment): string | undefined {
  const holdsPlaceholder = (part: string): boolean => placeholderIn(part, env) !== undefined;
  const isUrl = location.includes('://');
  if (isUrl && passwordsIn(location).some(holdsPlaceholder)) {
    const literal = 'If that text is the password, percent-encode its punctuation, such as %24 for "$"';
    return `its password ${NOT_EXPANDED}; leave the password out, and set PGPASSWORD. ${literal}`;
  }
  const parts = [location, ...location.split(isUrl ? /[/:@?&=]/ : '/')];
  if (!parts.some(holdsPlaceholder)) return undefined;
  const fault = `${NOT_EXPANDED}; write the location out, or set POSTERN_STORE to it`;
  return isUrl ? fault : `${fault}. If Postern has run like this, its data is in a folder of this very name: move it`;
}

function passwordsIn(url: string): string[] {
  const beforeHost = /^[^/]*\/\/[^:@]*:(.*)@/s.exec(url)?.[1];
  const inQuery = /[?&]password=([^&]*)/.exec(url)?.[1];
  return [beforeHost, inQuery].filter((password) => password !== undefined);
}

/** The settings that take no reference, such as names and URLs, in which a placeholder would be used as it stands. */
export function* unexpandedSettings(value: unknown, path: SettingPath = []): Generator<Problem> {
  if (typeof value === 'string' && bracketedPlaceholderIn(value)) {
    yield { path, message: `${NOT_EXPANDED}, so it is used as it stands` };
  }
  if (typeof value !== 'object' || value === null) return;
  for (const [key, child] of Object.entries(value)) {
    if (CHECKED_ELSEWHERE.includes(key)) continue;
    yield* unexpandedSettings(child, [...path, Array.isArray(value) ? Number(key) : key]);
  }
}

/** Between YAML's brackets, a bare `${VAR}` is a syntax error, whose own message would not say what to write. */
export function withPlaceholderAdvice(fault: Fault, lines: readonly string[]): Fault {
  const written = /\$\{[^{}]+\}/.exec(lines[(fault.line ?? 0) - 1] ?? '')?.[0];
  const placeholder = written && bracketedPlaceholderIn(written);
  if (!placeholder) return fault;
  const advice = `The line ${NOT_EXPANDED}; for a secret, write {env: ${placeholder.variable}}`;
  return { ...fault, message: `${fault.message}. ${advice}` };
}
