import type { DelegatedPath } from '../config/oauth-proxy/access.js';
import type { BypassSettings, Pattern } from '../config/oauth-proxy/bypass.js';
import type { Call } from '../http/call.js';
import { Refusal } from '../http/refusal.js';
import { parseTarget, type Target } from '../proxy/target.js';

const MAX_REMEMBERED = 2000;
const MAX_REMEMBERED_LENGTH = 256;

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
  const remembered = new Map<string, boolean>();
  return (call) => {
    if (settings.preflight && call.method === 'OPTIONS') return true;
    if (!hasPatterns) return false;
    const known = remembered.get(call.path);
    if (known !== undefined) return known;
    const target = parseTarget(call);
    if (target instanceof Refusal) return false;
    const open = isOpen(settings, target);
    if (remembered.size >= MAX_REMEMBERED) remembered.clear();
    // A copy, because a slice of the request line would keep its query in memory.
    if (call.path.length <= MAX_REMEMBERED_LENGTH) remembered.set(Buffer.from(call.path).toString(), open);
    return open;
  };
}

/**
 * For each way in which an app might read a request's path, the entry with the longest prefix. Nothing if one of
 * those ways has no entry.
 * @param paths The longest prefix first.
 */
export function delegationsOf(paths: readonly DelegatedPath[], call: Call): DelegatedPath[] | undefined {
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
