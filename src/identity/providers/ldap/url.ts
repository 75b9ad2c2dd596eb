import { checkFilter } from './filter-text.js';

const SCOPES = ['sub', 'one', 'base'] as const;
export type Scope = (typeof SCOPES)[number];

export interface LdapUrl {
  readonly ldaps: boolean;
  readonly host: string;
  readonly port: number;
  readonly baseDN: string;
  /** What the typed name is compared with. */
  readonly attribute: string;
  readonly scope: Scope;
  readonly filter: string;
}

/** RFC 4512, section 2.5: a name or an OID, and any options. */
export const ATTRIBUTE_NAME = /^([a-z][\w-]*|\d+(\.\d+)+)(;[\w-]+)*$/i;

/** Reads `ldap[s]://host:port/baseDN?attribute?scope?filter?extensions` (RFC 2255), with OpenShift's defaults. */
export function parseLdapUrl(text: string): LdapUrl {
  const [, scheme, address = '', path = '', query = ''] =
    /^(ldaps?):\/\/([^/?]*)\/*([^?]*)\??(.*)$/is.exec(text.trim()) ?? [];
  if (!scheme) throw new Error('expected a URL such as ldaps://ldap.example.com/ou=people,dc=example,dc=com?uid');
  const ldaps = scheme.toLowerCase() === 'ldaps';

  // OpenShift reads these parts as form fields, so "+" is a space in them, though not in the base DN.
  const [attributes, scopeText, filter, extensions, ...extra] = query.replaceAll('+', ' ').split('?').map(decode);
  if (extra.length > 0) throw new Error('the URL has too many "?"; write one inside a filter as %3F');
  if (/(^|,)\s*!/.test(extensions ?? '')) throw new Error('critical extensions, marked "!", are not supported');

  const attribute = attributes?.split(',')[0]?.trim() || 'uid';
  if (!ATTRIBUTE_NAME.test(attribute)) throw new Error('expected an attribute name, such as uid, after the first "?"');
  const scope = SCOPES.find((known) => known === (scopeText?.toLowerCase() || 'sub'));
  if (!scope) throw new Error('expected the scope sub, one or base after the second "?"');

  return {
    ldaps,
    ...parseAddress(address, ldaps ? 636 : 389),
    baseDN: decode(path),
    attribute,
    scope,
    filter: checkFilter(filter || '(objectClass=*)'),
  };
}

function parseAddress(address: string, defaultPort: number): { host: string; port: number } {
  if (address.includes('@')) throw new Error('the URL must not hold a user name or password; use bindDN');
  const match = /^(?:\[([\da-f:.]+)\]|([\w.-]*))(?::(\d+))?$/i.exec(address);
  const port = Number(match?.[3] ?? defaultPort);
  if (!match || port < 1 || port > 65_535) throw new Error('expected one host, and a port from 1 to 65535 if any');
  return { host: match[1] || match[2] || 'localhost', port };
}

function decode(part: string): string {
  try {
    return decodeURIComponent(part);
  } catch {
    throw new Error('the URL has a "%" that starts no UTF-8 escape; write a percent sign as %25');
  }
}
