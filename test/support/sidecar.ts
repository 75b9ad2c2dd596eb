import { createServer } from 'node:https';
import { createCA } from './certificates.js';
import { basic, request, Visitor } from './client.js';
import { launchPostern } from './postern.js';
import { folderWith, listen } from './programs.js';

export const COOKIE_SECRET = '--cookie-secret=long-enough-to-need-no-warning';

/** Every answer of the authority is asked for again within this time. */
export const QUICK_RECHECKS = [
  '--authentication-token-webhook-cache-ttl=200ms',
  '--authorization-webhook-cache-authorized-ttl=200ms',
  '--authorization-webhook-cache-unauthorized-ttl=200ms',
];

/**
 * Starts a sidecar of `authority` over plain HTTP, in a new folder, as the service account tools/proxy. Its token is
 * in account/token.
 */
export async function startSidecar(authority, args, { files, env, token = 'token-of-the-proxy' } = {}) {
  const folder = folderWith({
    'account/namespace': 'tools',
    'account/token': token,
    ...(authority.ca && { 'account/ca.crt': authority.ca.cert }),
    ...files,
  });
  const usual = [
    ...[`--authority-url=${authority.url}`, '--openshift-service-account=proxy', '--service-account-dir=account'],
    ...[
      '--http-address=127.0.0.1:0',
      '--https-address=',
      '--cookie-secure=false',
      '--redirect-url=http://',
      COOKIE_SECRET,
    ],
  ];
  return { ...(await launchPostern([...usual, ...args], { cwd: folder, env })), folder };
}

/** From `start`, through a hub's password form and its consent page if that is shown. Returns the last page. */
export async function signInAtHub(visitor, start, name) {
  const page = await visitor.signIn(start, name);
  return page.text.includes('name="approve"') ? visitor.submit(page, { approve: '1' }) : page;
}

export async function tokenFromHub(hub, name, scope = 'user:full') {
  const url = `${hub.url}/oauth/authorize?client_id=openshift-challenging-client&response_type=token&scope=${scope}`;
  const { headers } = await request(url, { headers: basic(name), ca: hub.ca?.cert });
  return new URLSearchParams(new URL(headers.location).hash.slice(1)).get('access_token');
}

export const bearer = (token) => ({ headers: { authorization: `Bearer ${token}` } });

/**
 * A stand-in for OpenShift, where a hub differs from it: the OAuth server is another host, under a CA that only a
 * ConfigMap publishes, and there is no revocation endpoint. It asks for no password: `signIn` says who is there.
 * `calls` lists what it was asked, `allows(user, review)` decides reviews, and `down` makes it answer 500.
 */
export async function startCluster() {
  const [ca, routerCA] = [createCA('Cluster CA'), createCA('Router CA')];
  const cluster = { ca, calls: [], groups: {}, tokens: new Map(), allows: () => true, down: false, lifetime: 86_400 };
  let issued = 0;
  const routes = {
    'GET /.well-known/oauth-authorization-server': () => ({
      authorization_endpoint: `${cluster.oauthUrl}/oauth/authorize`,
      token_endpoint: `${cluster.oauthUrl}/oauth/token`,
    }),
    'GET /api/v1/namespaces/openshift-config-managed/configmaps/oauth-serving-cert': ({ token }) =>
      token ? { data: { 'ca-bundle.crt': routerCA.cert } } : 403,
    'POST /oauth/token': ({ body }) =>
      body.code === 'spent' ? 400 : { access_token: cluster.tokenFor(body.code), expires_in: cluster.lifetime },
    'GET /apis/user.openshift.io/v1/users/~': ({ user }) =>
      user ? { metadata: { name: user }, groups: cluster.groups[user] ?? null } : 401,
    'POST /apis/authorization.openshift.io/v1/subjectaccessreviews': ({ user, body }) =>
      user ? { allowed: cluster.allows(user, body) } : 401,
    'POST /apis/authentication.k8s.io/v1/tokenreviews': ({ body }) => {
      const username = cluster.tokens.get(body.spec.token);
      return {
        status: username ? { authenticated: true, user: { username, groups: cluster.groups[username] } } : { user: {} },
      };
    },
    'POST /apis/authorization.k8s.io/v1/subjectaccessreviews': ({ body: { spec } }) => ({
      status: { allowed: cluster.allows(spec.user, spec.resourceAttributes) },
    }),
  };
  const answer = async (incoming, response) => {
    const text = Buffer.concat(await incoming.toArray()).toString();
    const body = text.startsWith('{') ? JSON.parse(text) : Object.fromEntries(new URLSearchParams(text));
    const token = incoming.headers.authorization?.replace('Bearer ', '');
    const call = { route: `${incoming.method} ${incoming.url}`, token, user: cluster.tokens.get(token), body };
    cluster.calls.push(call);
    const result = cluster.down ? 500 : (routes[call.route]?.(call) ?? 403);
    const success = call.route.startsWith('POST /apis/') ? 201 : 200;
    response.writeHead(typeof result === 'number' ? result : success).end(JSON.stringify(result));
  };
  const serve = async (authority) => `https://127.0.0.1:${await listen(createServer(authority.server(), answer))}`;
  return Object.assign(cluster, {
    url: await serve(ca),
    oauthUrl: await serve(routerCA),
    callsTo: (ending) => cluster.calls.filter(({ route }) => route.endsWith(ending)),
    tokenFor(name) {
      const token = `sha256~token-${++issued}`;
      cluster.tokens.set(token, name);
      return token;
    },
    /** Returns the visitor, with the authorize request as `asked` and the callback's reply as `reply`. */
    async signIn(url, name, { visitor = new Visitor(), start = '/oauth/start' } = {}) {
      const asked = new URL((await visitor.fetch(url + start)).headers.location).searchParams;
      const { pathname } = new URL(asked.get('redirect_uri'));
      const reply = await visitor.fetch(
        `${url}${pathname}?${new URLSearchParams({ code: name, state: asked.get('state') })}`,
      );
      return Object.assign(visitor, { asked: Object.fromEntries(asked), reply });
    },
  });
}
