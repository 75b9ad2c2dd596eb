import { isUtf8 } from 'node:buffer';
import { createRequire } from 'node:module';
import type * as Ldapts from 'ldapts';
import { describeError } from '../../../faults/fault.js';

/** Checks a filter that an operator wrote (RFC 4515), and returns it in a form that ldapts reads rightly. */
export function checkFilter(text: string): string {
  // Settings are parsed synchronously, and only a config that has an LDAP entry should pay for the library.
  const { FilterParser } = createRequire(import.meta.url)('ldapts') as typeof Ldapts;
  try {
    const filter = text.trim().replace(/(\\[89a-f][\da-f])+/gi, unescapeUtf8);
    if (filter.split('(').length !== filter.split(')').length) throw new Error('its brackets do not pair up');
    FilterParser.parseString(filter);
    return filter;
  } catch (error) {
    throw new Error(`the filter is not valid: ${describeError(error)}`);
  }
}

/** ldapts takes each escaped byte for a character, so `(!(ou=r\c3\a9vocation))` would shut nobody out. */
function unescapeUtf8(escapes: string): string {
  const bytes = Buffer.from(escapes.replaceAll('\\', ''), 'hex');
  if (!isUtf8(bytes)) throw new Error('its escaped bytes are not UTF-8');
  return bytes.toString();
}
