/** Whether `hostname` is `domain` or lies under it. Both are in lower case. */
export function withinDomain(hostname: string, domain: string): boolean {
  return hostname === domain || hostname.endsWith(`.${domain}`);
}

/** `*.corp.test` and `.corp.test` match every name under `corp.test`; any other pattern matches only itself. */
export function matchesHost(pattern: string, hostname: string): boolean {
  if (pattern.startsWith('*.')) return hostname.endsWith(pattern.slice(1));
  return pattern.startsWith('.') ? hostname.endsWith(pattern) : hostname === pattern;
}

/** As sockets and certificates name it: an IPv6 address has no brackets. */
export function bareHostOf({ hostname }: URL): string {
  return hostname.replace(/^\[|\]$/g, '');
}

/** One IPv6 client usually holds a whole /64. */
export function networkOf(address: string): string {
  if (!address.includes(':') || address.includes('.')) return address;
  const [head = [], tail = []] = address.split('::').map((part) => part.split(':').filter(Boolean));
  const groups = [...head, ...Array<string>(Math.max(0, 8 - head.length - tail.length)).fill('0'), ...tail];
  return groups
    .slice(0, 4)
    .map((group) => Number.parseInt(group, 16).toString(16))
    .join(':');
}
