import type { ServerResponse } from 'node:http';
import type { Mount } from '../config/oauth-proxy/upstreams.js';
import type { Call } from '../http/call.js';
import { Refusal } from '../http/refusal.js';
import { type Refuse, reply, serveRoutes } from '../http/routes.js';
import { type Destination, Relay } from '../proxy/forward.js';
import { requestHeaders } from '../proxy/request-headers.js';
import { pairsOf } from '../proxy/response-headers.js';
import { PathPrefix, type Target } from '../proxy/target.js';
import { Pool } from '../proxy/transport/pool.js';
import { reuseOf } from '../proxy/transport/reuse.js';
import type { Admission, Upstream } from '../proxy/upstream.js';
import { visitorOf } from './authorize.js';
import type { Sidecar } from './sidecar.js';
import { gapSignature, holdBody } from './signature.js';

type Backend = Pick<Upstream, 'forward' | 'close'>;

/** A mount point with no slash at the end covers only itself. */
class ExactPath extends PathPrefix {
  override covers(target: Target): boolean {
    return target.path.length === this.length && super.covers(target);
  }

  /** All upstreams have the same rule, so how an app reads the path changes nothing here. */
  override mayCover(): boolean {
    return false;
  }
}

const NOTHING: Backend = {
  forward: ({ call }, response, progress) =>
    progress.failed(
      call,
      response,
      new Refusal('not_found', 'Nothing is served at this address. Check the path.', 'no upstream is mounted there'),
    ),
  close: async () => undefined,
};

export async function sidecarUpstreams(sidecar: Sidecar, refuse: Refuse): Promise<Upstream[]> {
  const { mounts } = sidecar.settings.forward;
  const upstreamAt = (path: string, { forward, close }: Backend): Upstream => ({
    name: path,
    path: path.endsWith('/') ? new PathPrefix(path) : new ExactPath(path),
    rules: [{ path: new PathPrefix('/'), check: sidecar.check }],
    allowedOrigins: [],
    // A client's Impersonate-* headers are dropped on the way, like every other claim to an identity.
    impersonate: (caller) => caller,
    identityHeaders: (caller, call) => sidecar.headers.toApp(caller, call),
    forward(admission, response, progress) {
      const { call } = admission;
      if (path.length !== call.path.length + 1 || path !== `${call.path}/`) forward(admission, response, progress);
      else reply(call, response, 301, { location: path + call.url.slice(call.path.length) }, '');
    },
    close,
  });
  // Of /a and /a/, the first must be tried first.
  const inOrder = mounts.toSorted((a, b) => a.path.length - b.path.length);
  const upstreams = await Promise.all(
    inOrder.map(async (mount) =>
      upstreamAt(mount.path, 'origin' in mount ? app(mount.origin, sidecar) : await files(mount, sidecar, refuse)),
    ),
  );
  // A visitor signs in before learning which paths there are.
  return mounts.some(({ path }) => path === '/') ? upstreams : [...upstreams, upstreamAt('/', NOTHING)];
}

/** What the sidecar adds to a reply: names and values, in turn. */
export function replyHeaders({ caller, call }: Admission, sidecar: Sidecar, address?: string): readonly string[] {
  const { headers, authority, cookies, maxAge } = sidecar;
  const lines = [...headers.of(caller).toClient];
  if (address && headers.gapHeaders) lines.push('GAP-Upstream-Address', address);
  const visitor = visitorOf(caller);
  const renewed = visitor && authority.sessions.renewal(visitor);
  // No shared cache may keep a reply that carries a session.
  if (renewed)
    lines.push('Set-Cookie', cookies.serialize(call, cookies.session, renewed, maxAge), 'Cache-Control', 'private');
  return lines;
}

function app(origin: string, sidecar: Sidecar): Backend {
  const { settings, cookies, headers, telemetry } = sidecar;
  const { ca, timeout, passHostHeader, signatureKey } = settings.forward;
  const destination: Destination = { pool: new Pool({ origin, ca }, reuseOf(settings.forward)), timeout, telemetry };
  const address = new URL(origin).host;
  const keeping = { cookies, host: passHostHeader ? undefined : address, judgesMethods: settings.bypass.preflight };
  const replacing = { ...keeping, replacesAuthorization: true };
  return {
    forward(judged, response, progress) {
      const call = asForwarded(judged.call, sidecar);
      const admission = call === judged.call ? judged : { ...judged, call };
      const lines = requestHeaders(admission, headers.replacesAuthorization(admission.caller) ? replacing : keeping);
      const relay = new Relay(
        destination,
        admission,
        lines,
        response,
        progress,
        replyHeaders(admission, sidecar, address),
      );
      if (!signatureKey) return relay.start();
      lines.push('GAP-Auth', headers.of(admission.caller).gapAuth);
      const send = (body: Buffer): void => {
        lines.push('GAP-Signature', gapSignature(signatureKey, call, lines, body));
        relay.start(body);
      };
      holdBody(call, response)
        .then(send)
        .catch((error) => progress.failed(call, response, Refusal.from(error)));
    },
    close: async () => destination.pool.close(),
  };
}

/** A router that ends TLS says so in a header. Even an unlisted one is believed, if the callback's scheme agrees. */
function asForwarded(call: Call, { settings: { browser, forward } }: Sidecar): Call {
  const behindTls =
    call.scheme === 'http' && browser.callback.scheme === 'https' && call.headers['x-forwarded-proto'] === 'https';
  const upgrade = forward.websockets ? call.upgrade : undefined;
  return behindTls || upgrade !== call.upgrade ? { ...call, scheme: behindTls ? 'https' : call.scheme, upgrade } : call;
}

async function files({ path, folder }: Mount & { folder: string }, sidecar: Sidecar, refuse: Refuse): Promise<Backend> {
  const serve = serveRoutes([(await import('./files.js')).fileRoutes(folder, path)], refuse);
  return {
    forward(admission: Admission, response: ServerResponse) {
      for (const [name, value] of pairsOf(replyHeaders(admission, sidecar, path))) response.setHeader(name, value);
      serve(admission.call, response);
    },
    close: async () => undefined,
  };
}
