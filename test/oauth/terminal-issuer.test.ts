import { beforeAll, expect, it } from 'vitest';
import { startApi } from '../support/api.js';
import { basic } from '../support/client.js';

let hub;
beforeAll(async () => {
  hub = await startApi();
});

it("names the API's listener as the issuer to oc, and the public URL to all others", async () => {
  const issuer = async (headers) =>
    (await hub.anonymous.get('/.well-known/oauth-authorization-server', headers)).body.issuer;
  expect([await issuer({ 'x-csrf-token': '1' }), await issuer({})]).toEqual([hub.origin, hub.url]);
});

it("redirects there for oc's client, and for no other", async () => {
  const target = `${hub.origin}/oauth/token/implicit`;
  const authorize = (client) =>
    hub.anonymous.get(
      `/oauth/authorize?client_id=openshift-${client}&response_type=token&redirect_uri=${target}`,
      basic('alice'),
    );
  expect((await authorize('challenging-client')).headers.location).toContain(`${target}#access_token=`);
  expect((await authorize('browser-client')).status).toBe(400);
});
