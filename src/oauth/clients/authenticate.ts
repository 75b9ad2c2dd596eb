import { unescape as percentDecode } from 'node:querystring';
import { basicCredentialsOf } from '../../authn/basic.js';
import type { Call } from '../../http/call.js';
import { Refusal } from '../../http/refusal.js';
import { OAuthError } from '../errors.js';
import { optional } from '../parameters.js';
import type { Client, Clients } from './clients.js';

const formDecode = (text: string): string => percentDecode(text.replaceAll('+', ' '));

/** RFC 6749 section 2.3.1: by Basic credentials or in the form. A public client only names itself. */
export async function authenticateClient(clients: Clients, call: Call, form: URLSearchParams): Promise<Client> {
  const { id, secrets } = presented(call, form);
  if (!id) throw invalidClient(call, 'no client is named');
  const client = await clients.find(id);
  if (!client) throw invalidClient(call, 'no client has this id');
  const right = (await Promise.all(secrets.map(client.checkSecret))).includes(true);
  clients.guesses.count(id, call.address, secrets[0], right);
  if (right) return client;
  throw invalidClient(call, `wrong secret for ${id}`);
}

function presented(call: Call, form: URLSearchParams): { id?: string; secrets: [string, ...string[]] } {
  const [id, secret] = [optional(form, 'client_id'), optional(form, 'client_secret')];
  const basic = basicCredentialsOf(call);
  if (!basic) return { id, secrets: [secret ?? ''] };
  if (basic instanceof Refusal) throw invalidClient(call, basic.reason);
  const basicId = formDecode(basic.username);
  if (secret !== undefined || (id ?? basicId) !== basicId) {
    throw new OAuthError('invalid_request', 'Authenticate the client one way: with Basic credentials, or in the form.');
  }
  // The secret should be form-encoded, but curl and many libraries send it as it is.
  const decoded = formDecode(basic.password);
  return { id: basicId, secrets: decoded === basic.password ? [decoded] : [decoded, basic.password] };
}

/** Only a client that tried Basic is challenged, or a form on another site could make a browser prompt. */
export function invalidClient(call: Call, reason: string): OAuthError {
  const description = 'The client could not be authenticated. Check its client_id and client_secret.';
  const challenge = basicCredentialsOf(call) && { 'www-authenticate': 'Basic realm="oauth-clients"' };
  return new OAuthError('invalid_client', description, reason, challenge);
}
