import type { ServerResponse } from 'node:http';
import type { Caller } from '../authn/authenticator.js';
import type { Call } from '../http/call.js';
import { Refusal, statusBody } from '../http/refusal.js';
import { reply } from '../http/routes.js';
import { storedName } from '../keys/digests.js';
import { percentDecode } from '../rbac/request.js';
import { manifestOf } from '../resources/kind.js';
import { OAuthAccessToken } from '../resources/kinds/oauth.js';
import type { Store } from '../store/store.js';
import type { Telemetry } from '../telemetry/telemetry.js';

const TOKENS = '/apis/oauth.openshift.io/v1/oauthaccesstokens/';

/** `oc logout` deletes the token that it holds. That one is Postern's; any other of that kind is the cluster's. */
export function isLogout({ token }: Caller, { method, path }: Call): boolean {
  if (method !== 'DELETE' || !token || !path.startsWith(TOKENS)) return false;
  const name = storedName(token);
  return name !== '' && percentDecode(path) === TOKENS + name;
}

export async function logOut(
  { token = '', principal }: Caller,
  call: Call,
  response: ServerResponse,
  { store, telemetry }: { readonly store: Store; readonly telemetry: Telemetry },
): Promise<void> {
  const name = storedName(token);
  const stored = await store.get(OAuthAccessToken, name);
  if (stored && manifestOf(stored)) {
    const message = 'This token is declared in a manifest. Ask your administrator to remove it there.';
    throw new Refusal('forbidden', message, `the token comes from ${manifestOf(stored)}`);
  }
  await store.delete(OAuthAccessToken, name);
  telemetry.audit({ event: 'token', reason: 'revoked by its holder', requestId: call.id, user: principal.name });

  reply(call, response, 200, { 'content-type': 'application/json' }, JSON.stringify(statusBody()));
}
