import type { Content } from '../../settings/references.js';
import type { Options } from './options.js';

/** In lower case. An address must be in one or the other. */
export interface EmailRules {
  readonly domains: readonly string[];
  readonly addresses: ReadonlySet<string>;
}

/** Nothing if every address is admitted. */
export function emailRules(options: Options): EmailRules | undefined {
  const listed = options.list('email-domain').map((domain) => domain.trim().toLowerCase());
  const domains = listed.filter((domain) => domain !== '*');
  const addresses = options.parse('authenticated-emails-file', (path) => parseAddresses(options.read(path), options));
  // To oauth-proxy an empty domain is one that no address has, not the absence of a rule.
  if (options.given.get('email-domain')?.values.includes('') && listed.length === 0 && !addresses) {
    options.fault('email-domain', 'is empty, and would admit nobody; name a domain, or write * for all');
  }
  for (const domain of domains.filter((each) => /^\.|[@*,\s]/.test(each))) {
    options.warn('email-domain', `no address is in "${domain}"; give the flag once for each domain, as in example.com`);
  }
  const everyone = domains.length < listed.length;
  if (everyone && addresses) options.warn('email-domain', '* has no effect: only the listed addresses are admitted');
  else if (everyone && domains.length > 0)
    options.warn('email-domain', '* admits everyone, so the other domains have no effect');
  if (addresses?.size === 0) options.warn('authenticated-emails-file', 'lists no address');
  if (!addresses && (everyone || domains.length === 0)) return undefined;
  return { domains, addresses: addresses ?? new Set() };
}

/** The first column of a CSV file, in which `#` starts a comment line. */
function parseAddresses({ text, origin }: Content, options: Options): Set<string> {
  const fields = text.split('\n').map((line) => /^\s*"?([^,;\t"]*)/.exec(line)?.[1]?.trim().toLowerCase() ?? '');
  const isEntry = (field: string): boolean => field !== '' && !field.startsWith('#');
  const odd = fields.findIndex((field) => isEntry(field) && !field.includes('@'));
  if (odd >= 0) {
    options.warn(
      'authenticated-emails-file',
      `${origin}:${odd + 1} is no address; a name with no @ is NAME@cluster.local`,
    );
  }
  return new Set(fields.filter((field) => isEntry(field) && field.includes('@')));
}
