import { isScoped, type Principal, SCOPES_KEY } from '../rbac/principal.js';

/**
 * Percent-encodes the UTF-8 of all but printable ASCII, and also `%`, `,` and a space at either end.
 * `decodeURIComponent` undoes it. So no value breaks a header, and no group is read as two.
 */
export function encodeHeaderValue(value: string): string {
  return value.replace(/[^\x20-\x7e]+|[%,]|^ | $/g, percentEncode);
}

function percentEncode(text: string): string {
  return Buffer.from(text).toString('hex').toUpperCase().replace(/../g, '%$&');
}

/** Kubernetes' impersonation headers: names and values, in turn. */
export function impersonationHeaders(principal: Principal, encode: (value: string) => string): string[] {
  const lines = ['Impersonate-User', encode(principal.name)];
  for (const group of principal.groups) lines.push('Impersonate-Group', encode(group));
  if (principal.impersonator && principal.uid) lines.push('Impersonate-Uid', encode(principal.uid));
  const extra = { ...principal.extra, ...(isScoped(principal) && { [SCOPES_KEY]: principal.scopes ?? [] }) };
  for (const [key, values] of Object.entries(extra)) {
    const name = `Impersonate-Extra-${key.replace(/[^a-z\d._~-]+/g, percentEncode)}`;
    for (const value of values) lines.push(name, encode(value));
  }
  return lines;
}

/** @param onlyGroups The groups that the app is told of. Absent: all. */
export function groupsPassed(onlyGroups?: readonly string[]): (principal: Principal) => readonly string[] {
  const wanted = onlyGroups?.map((pattern) =>
    pattern.endsWith('*')
      ? (group: string) => group.startsWith(pattern.slice(0, -1))
      : (group: string) => group === pattern,
  );
  return ({ groups }) => groups.filter((group) => !wanted || wanted.some((matches) => matches(group)));
}

export function identityHeaders(onlyGroups?: readonly string[]): (principal: Principal) => readonly string[] {
  const built = new WeakMap<Principal, readonly string[]>();
  const groupsOf = groupsPassed(onlyGroups);
  const build = (principal: Principal): readonly string[] => {
    const groups = groupsOf(principal);
    return [
      ...['X-Forwarded-User', encodeHeaderValue(principal.name)],
      ...(principal.email ? ['X-Forwarded-Email', encodeHeaderValue(principal.email)] : []),
      ...['X-Forwarded-Groups', groups.map(encodeHeaderValue).join(',')],
      ...impersonationHeaders({ ...principal, groups }, encodeHeaderValue),
    ];
  };
  return (principal) => {
    let lines = built.get(principal);
    if (!lines) {
      lines = build(principal);
      built.set(principal, lines);
    }
    return lines;
  };
}
