import { createHash, type X509Certificate } from 'node:crypto';

/** A CA that was made a moment ago, on a machine whose clock is ahead, is no mistake. */
const CLOCK_SKEW_MS = 3_600_000;

/**
 * Which bundles are refused when none of their CAs is valid now. The rest load with a warning, and TLS still checks the
 * dates on each connection.
 * - `all`: for `check`, for commands that call a server, and for the first start.
 * - `new-and-expired`: for a running server. A CA that expires while in use must not block the reload of other files.
 *   One that is not valid yet is loaded, since no file would change to cause a reload once it is valid.
 * - `none`: for the start of a worker, which may be replacing another long after the first start, and for commands
 *   that use none of the CAs.
 */
export type DateRefusals = 'all' | 'new-and-expired' | 'none';

// This state belongs to the process, because bundles are also parsed by schemas of objects, which take no context.
let refusals: DateRefusals = 'all';
let warn: (message: string) => void = () => undefined;
/** For each bundle that this process has accepted, by its digest, the last warning about it. */
const accepted = new Map<string, string | undefined>();

export function setCaDateRefusals(which: DateRefusals, onWarning: (message: string) => void): void {
  refusals = which;
  warn = onWarning;
}

function hasExpired({ validTo }: X509Certificate): boolean {
  return Date.parse(validTo) < Date.now();
}

/** Why a certificate is not valid now, to follow its name. Nothing if it is valid. */
export function dateFault(certificate: X509Certificate): string | undefined {
  const validFrom = new Date(certificate.validFrom);
  const validTo = new Date(certificate.validTo);
  if (hasExpired(certificate)) return `expired on ${validTo.toISOString()}, so give the current CA`;
  if (validFrom.getTime() <= Date.now() + CLOCK_SKEW_MS) return undefined;
  return `is not valid until ${validFrom.toISOString()}, so give the current CA or correct the clock`;
}

/** Whether to refuse a bundle whose CAs, `candidates`, are all outside their dates. */
export function isRefusedForDates(pem: string, candidates: readonly X509Certificate[]): boolean {
  if (refusals !== 'new-and-expired') return refusals === 'all';
  return !accepted.has(digestOf(pem)) && candidates.every(hasExpired);
}

/** Remembers that a bundle is in use, and warns about it once. */
export function noteAccepted(pem: string, warning?: string): void {
  const digest = digestOf(pem);
  const isFirstWarning = accepted.get(digest) === undefined;
  if (warning && isFirstWarning) warn(warning);
  accepted.set(digest, warning);
}

function digestOf(pem: string): string {
  return createHash('sha256').update(pem).digest('base64');
}
