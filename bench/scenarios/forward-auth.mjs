import { compare } from '../load.mjs';
import { bareServer } from '../peers.mjs';
import { postern } from '../postern.mjs';
import { atLeast, rates } from '../report.mjs';
import { cookieFor } from '../sign-in.mjs';

export async function forwardAuth(app) {
  const server = await postern(app, { trustedProxies: ['127.0.0.1'] });
  const headers = {
    'x-forwarded-uri': '/',
    'x-forwarded-host': 'app.test',
    'x-forwarded-method': 'GET',
    'x-forwarded-proto': 'http',
  };
  const credential = await cookieFor(server.url);
  const checks = { name: 'Postern, forward-auth', url: `${server.url}/oauth/auth`, headers, credential };
  // The bare server gets the same request.
  const bare = { ...(await bareServer()), headers: { ...headers, ...credential } };
  const results = await compare([checks, bare]);
  rates(results);
  atLeast('Forward-auth checks, against a bare server', results[checks.name].rate / results[bare.name].rate, 0.7);
}
