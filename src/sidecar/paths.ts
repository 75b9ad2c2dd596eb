import type { DelegatedPath } from '../config/oauth-proxy/access.js';
import type { BypassSettings, Pattern } from '../config/oauth-proxy/bypass.js';
import type { Call } from '../http/call.js';
import { Memo } from '../http/memo.js';
import { Refusal } from '../http/refusal.js';
import { parseTarget, type Target } from '../proxy/target.js';

/** The path as RFC 3986 reads it, and as Go does, which also decodes `%2F` and the like. Both are text, not bytes. */
function strictReadings({ path }: Target): string[] {
  return [...new Set([path, decodeEachByte(path)])].map((bytes) => Buffer.from(bytes, 'latin1').toString());
}

/** Each escape becomes one character, whatever its encoding. */
export function decodeEachByte(text: string): string {
  return text.replace(/%([\da-f]{2})/gi, (_, hex: string) => String.fromCharCode(Number.parseInt(hex, 16)));
}

/** Most apps take a path with and without its last slash for the same. */
function bothEndings(reading: string): string[] {
  const bare = reading.replace(/\/$/, '');
  return bare ? [bare, `${bare}/`] : ['/'];
}

/** A path is open only if every way in which an app might read it is. */
export function isOpen({ only, allBut }: BypassSettings, target: Target): boolean {
  const matchesOf = (patterns: readonly Pattern[]): boolean[] => [
    ...strictReadings(target).map((reading) => patterns.some((pattern) => pattern.matches(reading))),
    ...target.looseReadings.map((reading) =>
      bothEndings(reading).some((form) => patterns.some((pattern) => pattern.matchesInAnyCase(form))),
    ),
  ];
  return allBut.length > 0 ? !matchesOf(allBut).includes(true) : !matchesOf(only).includes(false);
}

/** Whether a request needs no sign-in. */
export function bypassOf(settings: BypassSettings): (call: Call) => boolean {
  const hasPatterns = settings.only.length + settings.allBut.length > 0;
  const memo = new Memo<boolean | undefined>();
  const judge = (call: Call): boolean | undefined => {
    const target = parseTarget(call);
    return target instanceof Refusal ? undefined : isOpen(settings, target);
  };
  return (call) =>
    (settings.preflight && call.method === 'OPTIONS') || (hasPatterns && memo.get(call.path, judge, call) === true);
}

/**
 * For each way in which an app might read a request's path, the entry with the longest prefix. Nothing if one of
 * those ways has no entry.
 * @param paths The longest prefix first.
 */
export function delegationsOf(paths: readonly DelegatedPath[]): (call: Call) => readonly DelegatedPath[] | undefined {
  const memo = new Memo<DelegatedPath[] | undefined>();
  const find = (call: Call): DelegatedPath[] | undefined => entriesFor(paths, call);
  return (call) => memo.get(call.path, find, call);
}

function entriesFor(paths: readonly DelegatedPath[], call: Call): DelegatedPath[] | undefined {
  const target = paths.length > 0 ? parseTarget(call) : undefined;
  if (!target || target instanceof Refusal) return undefined;
  const found = [
    ...strictReadings(target).map((reading) => paths.find(({ prefix }) => reading.startsWith(prefix))),
    ...target.looseReadings.map((reading) =>
      paths.find(({ prefix }) => `${reading}/`.startsWith(prefix.toLowerCase())),
    ),
  ];
  return found.every((entry) => entry !== undefined) ? [...new Set(found)] : undefined;
}
