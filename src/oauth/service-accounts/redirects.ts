import { z } from 'zod';
import type { ServiceAccount } from '../../resources/kinds/core.js';
import { Route } from '../../resources/kinds/route.js';
import type { Reader } from '../../store/store.js';

export const URI_PREFIX = 'serviceaccounts.openshift.io/oauth-redirecturi.';
export const REFERENCE_PREFIX = 'serviceaccounts.openshift.io/oauth-redirectreference.';

/** A redirect URI, or as much of one as an annotation or a route gives. */
interface Parts {
  readonly scheme?: string;
  readonly host?: string;
  readonly port?: string;
  readonly path?: string;
}

/** A mistake in an annotation. Its message goes into an Event. */
class Mistake extends Error {}

/** RFC 3986, appendix B, with the authority split up. `URL` cannot read a part such as `//:8000`. */
const URI =
  /^(?:([a-z][a-z\d+.-]*):)?(?:\/\/(?:[^/?#]*@)?(\[[\da-f:.]+\]|[^/?#:@[\]]*)(?::(\d*))?(?=[/?#]|$)|(?!\/\/))([^?#]*)/i;

const referenceSchema = z.object({
  kind: z.string().default('OAuthRedirectReference'),
  apiVersion: z.string().default('v1'),
  reference: z.object({ kind: z.string(), name: z.string(), group: z.string() }).partial().default({}),
});

/** Where an account's annotations allow a redirect to, sorted, and what was wrong with those that allow nothing. */
export async function resolveRedirects(
  reader: Reader,
  { metadata: { annotations = {}, namespace } }: ServiceAccount,
): Promise<{ uris: string[]; mistakes: string[] }> {
  const suffixes = Object.keys(annotations).flatMap((key) =>
    [URI_PREFIX, REFERENCE_PREFIX].flatMap((prefix) => (key.startsWith(prefix) ? key.slice(prefix.length) : [])),
  );
  const uris = new Set<string>();
  const mistakes = new Set<string>();
  for (const suffix of new Set(suffixes.sort())) {
    // A mistake voids both annotations of a pair: either one alone could allow more than the two were meant to.
    try {
      const override = parseParts(annotations[URI_PREFIX + suffix] ?? '');
      const reference = annotations[REFERENCE_PREFIX + suffix];
      const bases = reference === undefined ? [{}] : await referencedParts(reader, reference, namespace);
      for (const uri of bases.map((base) => combine(base, override))) if (uri) uris.add(uri);
    } catch (error) {
      if (!(error instanceof Mistake)) throw error;
      mistakes.add(error.message);
    }
  }
  return { uris: [...uris].sort(), mistakes: [...mistakes] };
}

function parseParts(annotation: string): Parts {
  const text = annotation.trim();
  const [whole, scheme, host, port, path] = URI.exec(text) ?? [];
  // Parsers disagree on where the host ends when there is a backslash, and browsers drop tabs and line breaks.
  const unsafe = /[\\\p{Cc}]/u.test(text) || Number(port) > 65535;
  // `example.com:8000` and `javascript:…` both read as a scheme with no host.
  const opaque = scheme && host === undefined && path;
  if (whole === undefined || unsafe || opaque)
    throw new Mistake(`cannot parse the redirect URI ${JSON.stringify(text)}`);
  return { scheme: scheme?.toLowerCase(), host, port, path };
}

async function referencedParts(reader: Reader, annotation: string, namespace?: string): Promise<Parts[]> {
  const { kind, apiVersion, reference } = parseReference(annotation);
  const unknownKind = (name = ''): Mistake =>
    new Mistake(`no kind "${name}" is registered for version "${apiVersion}"`);
  if (kind !== 'OAuthRedirectReference' || !['v1', 'oauth.openshift.io/v1'].includes(apiVersion))
    throw unknownKind(kind);
  const inRouteGroup = !reference.group || reference.group === 'route.openshift.io';
  if (!inRouteGroup || !['Route', 'route'].includes(reference.kind ?? '')) throw unknownKind(reference.kind);
  const route = await reader.get(Route, reference.name ?? '', namespace);
  if (!route) throw new Mistake(`routes.route.openshift.io "${reference.name ?? ''}" not found`);
  const shared = { scheme: route.spec.tls ? 'https' : 'http', path: route.spec.path };
  const hosts = admittedHosts(route);
  return hosts.length > 0 ? hosts.map((host) => ({ ...shared, host })) : [shared];
}

function parseReference(annotation: string): z.output<typeof referenceSchema> {
  try {
    return referenceSchema.parse(JSON.parse(annotation));
  } catch {
    throw new Mistake(`cannot parse the redirect reference ${JSON.stringify(annotation)}`);
  }
}

/** No router reports on a Route that was written by hand, so its own host counts. */
function admittedHosts({ spec, status }: Route): string[] {
  if (!status?.ingress.length) return spec.host ? [spec.host] : [];
  return status.ingress.flatMap(({ host, conditions }) =>
    host && conditions.some((it) => it.type === 'Admitted' && it.status === 'True') ? [host] : [],
  );
}

function combine(base: Parts, override: Parts): string | undefined {
  const [scheme, host, port, path = ''] = (['scheme', 'host', 'port', 'path'] as const).map(
    (part) => override[part] || base[part] || undefined,
  );
  if (!scheme || !host) return undefined;
  const escaped = path.replace(/[?# ]/g, encodeURIComponent);
  const uri = `${scheme}://${host}${port ? `:${port}` : ''}${/^(\/|$)/.test(path) ? '' : '/'}${escaped}`;
  return URL.canParse(uri) ? uri : undefined;
}
