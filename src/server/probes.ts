import type { SidecarSettings } from '../config/oauth-proxy/settings.js';
import type { Config } from '../config/schema.js';
import { describeError } from '../faults/fault.js';
import { Outage } from '../faults/outage.js';
import type { Endpoint } from '../proxy/transport/connect.js';
import { Pool } from '../proxy/transport/pool.js';
import { describeLocation } from '../store/location.js';
import { orphanedLogsIn, probeStore } from '../store/probe.js';
import { orphanedLogWarning } from '../store/sqlite/orphaned-logs.js';
import { createLog } from '../telemetry/log.js';
import { createTelemetry } from '../telemetry/telemetry.js';

interface Finding {
  readonly subject: string;
  readonly problem?: string;
  /** What the operator should know of a subject that has no problem. */
  readonly warnings?: readonly string[];
}

const TIMEOUT_MS = 10_000;

/** What a low-level error means to an operator. The first that matches is added to it. */
const ADVICE: readonly [RegExp, string][] = [
  [/ECONNREFUSED|connect ENOENT/, 'Nothing listens there: is it running, and is the address right?'],
  [/ENOTFOUND|EAI_AGAIN/, 'The host name does not resolve from here.'],
  [/the store.*(self.signed|unable to (get|verify))/i, 'Its CA is not trusted: add "sslrootcert" to the URL.'],
  [/self.signed|unable to (get|verify)/i, 'Its certificate is from a CA that is not trusted: set "ca".'],
  [/does not match certificate/, 'Use a host name that its certificate has.'],
  [/wrong version number|packet length too long/, 'It does not speak TLS: is the scheme right?'],
  [/other side closed|does not match the HTTP/, 'It does not speak plain HTTP: is the scheme right?'],
  [/timeout|timed out/i, 'It did not answer in time: it hangs, or a firewall is in the way.'],
  [/password authentication failed/, 'Check the user and password in the URL, or PGPASSWORD.'],
  [/EACCES|EROFS|readonly/, 'Postern may not write there: choose another folder, or change its owner.'],
];

/** Tries everything that a config depends on, all at once. */
export function probeAll(config: Config): Promise<Finding[]> {
  const { env, store, identityProviders, jwtIssuers, upstreams, sidecar } = config;
  const context = { env, telemetry: createTelemetry(createLog({ level: 'silent', format: 'json' })) };
  return Promise.all([
    ...(sidecar ? probeSidecar(sidecar, env) : [probeOwnStore(store)]),
    ...identityProviders.map((entry) =>
      attempt(`provider ${entry.name}`, async () => (await entry.open(context)).probe?.()),
    ),
    ...jwtIssuers.map((entry) =>
      attempt(`JWT issuer ${entry.issuer}`, async () =>
        new (await import('../authn/issuer-jwt.js')).IssuerJwts(entry, { of: () => [] }, env).probe(),
      ),
    ),
    ...upstreams.flatMap((upstream) => {
      const { url, ca, path, kubernetes } = upstream;
      if (!url) return [];
      return attempt(`upstream ${url.socketPath ?? url.origin}`, async () =>
        kubernetes
          ? (await import('../kubernetes/api-server.js')).probeCluster(upstream)
          : probeUpstream({ ...url, ca }, path),
      );
    }),
  ]);
}

/** A store that was deleted whole looks like one that has not been made yet, so only the operator can tell. */
async function probeOwnStore(location: string): Promise<Finding> {
  const subject = `store ${describeLocation(location)}`;
  const warnings: string[] = [];
  const finding = await attempt(subject, async () => {
    const used = await probeStore(location);
    if (!used) warnings.push(`the ${subject} does not exist yet, or was deleted. Postern would start a new, empty one`);
    warnings.push(...orphanedLogsIn(location).map(orphanedLogWarning));
  });
  return { ...finding, warnings };
}

function probeSidecar(sidecar: SidecarSettings, env: Config['env']): Promise<Finding>[] {
  const { mounts, ca } = sidecar.forward;
  return [
    attempt(`the authority ${sidecar.server.url}`, async () =>
      (await import('../authority/remote/probe.js')).probeAuthority(sidecar, env),
    ),
    ...mounts.flatMap((mount) =>
      'origin' in mount ? attempt(`upstream ${mount.origin}`, () => probeUpstream({ ...mount, ca }, mount.path)) : [],
    ),
  ];
}

async function attempt(subject: string, probe: () => Promise<void>): Promise<Finding> {
  try {
    await probe();
    return { subject };
  } catch (error) {
    const cause = describeError(error instanceof Outage ? error.cause : error)
      .replace(/\s+/g, ' ')
      .trim();
    const advice = ADVICE.find(([pattern]) => pattern.test(cause))?.[1];
    return { subject, problem: advice ? `${cause}. ${advice}` : cause };
  }
}

/** Any reply will do, since an app may well refuse a request that names no user. */
function probeUpstream(endpoint: Endpoint, path: string): Promise<void> {
  const headers = ['host', new URL(endpoint.origin).host];
  return new Promise((resolve, reject) => {
    const done = (): void => resolve();
    const handler = { onHead: done, onData: done, onEnd: done, onUpgrade: done, onError: reject };
    new Pool(endpoint).send({ method: 'HEAD', target: encodeURI(path), headers, timeout: TIMEOUT_MS }, handler);
  });
}
