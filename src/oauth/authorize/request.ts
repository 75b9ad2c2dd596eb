import { deniedScopes, isValidScope, parseScopes } from '../../rbac/scopes.js';
import type { Client, Clients } from '../clients/clients.js';
import { admits } from '../clients/redirect-uri.js';
import { OAuthError } from '../errors.js';
import { challengeOf } from '../grants/pkce.js';
import { optional, required } from '../parameters.js';

export const RESPONSE_TYPES = ['code', 'token'];

/** Where the answer to a request may go. Until this is known, nothing is redirected. */
export interface Recipient {
  readonly client: Client;
  readonly redirectURI: string;
  readonly redirectImplied: boolean;
  readonly state?: string;
  readonly implicit: boolean;
}

export interface AuthorizationRequest extends Recipient {
  readonly scopes: string[];
  readonly codeChallenge?: string;
}

/** The checks whose failures are shown to the user, in order (RFC 6749 section 4.1.2.1). */
export async function checkRecipient(
  query: URLSearchParams,
  clients: Clients,
  terminalIssuer?: string,
): Promise<Recipient> {
  const client = await knownClient(query, clients);
  const redirect = registeredRedirect(query, client, terminalIssuer);
  return {
    client,
    ...redirect,
    state: query.get('state') || undefined,
    implicit: query.get('response_type') === 'token',
  };
}

/** The checks whose failures are sent to the client, in order. */
export function checkRequest(query: URLSearchParams, recipient: Recipient): AuthorizationRequest {
  supportedResponseType(query);
  singleState(query);
  const codeChallenge = recipient.implicit ? undefined : challengeOf(query, recipient.client);
  const scopes = knownScopes(query);
  permittedScopes(scopes, recipient.client);
  return { ...recipient, scopes, codeChallenge };
}

async function knownClient(query: URLSearchParams, clients: Clients): Promise<Client> {
  const id = required(query, 'client_id');
  const client = await clients.find(id);
  if (client && client.redirectURIs.length > 0) return client;
  const description = 'The client is not registered, or has no redirect URI. Check the client_id.';
  const reason = `${id.slice(0, 200)} ${client ? 'has no redirectURIs' : 'is no client'}`;
  throw new OAuthError('unauthorized_client', description, reason);
}

function registeredRedirect(
  query: URLSearchParams,
  { metadata, redirectURIs }: Client,
  terminalIssuer?: string,
): Pick<Recipient, 'redirectURI' | 'redirectImplied'> {
  const given = optional(query, 'redirect_uri');
  const redirectURI = given ?? (redirectURIs.length === 1 ? redirectURIs[0] : undefined);
  if (redirectURI === undefined) {
    throw new OAuthError('invalid_request', 'The client has several redirect URIs. Name one in redirect_uri.');
  }
  // `oc login` builds its redirect URI from the issuer that it was told.
  const isTerminal = metadata.name === 'openshift-challenging-client' && terminalIssuer !== undefined;
  if (isTerminal && given === `${terminalIssuer}/oauth/token/implicit`) return { redirectURI, redirectImplied: false };
  if (redirectURIs.some((uri) => admits(uri, redirectURI))) return { redirectURI, redirectImplied: !given };
  throw new OAuthError(
    'invalid_request',
    "The redirect_uri is not registered for this client. Ask the application's owner to register it.",
    `${redirectURI.replace(/\?.*/s, '').slice(0, 500)} fits none of the redirectURIs of ${metadata.name}`,
  );
}

function supportedResponseType(query: URLSearchParams): void {
  if (RESPONSE_TYPES.includes(required(query, 'response_type'))) return;
  throw new OAuthError('unsupported_response_type', 'response_type must be code or token.');
}

function singleState(query: URLSearchParams): void {
  optional(query, 'state');
}

function knownScopes(query: URLSearchParams): string[] {
  const scopes = parseScopes(optional(query, 'scope'));
  const unknown = scopes.filter((scope) => !isValidScope(scope));
  if (unknown.length === 0) return scopes;
  const advice = 'Use user: scopes such as user:info, or role:<role>:<project>.';
  throw new OAuthError('invalid_scope', `Unknown scope: ${unknown.join(' ').slice(0, 200)}. ${advice}`);
}

function permittedScopes(scopes: readonly string[], { scopeRestrictions }: Client): void {
  const denied = deniedScopes(scopeRestrictions, scopes);
  if (denied.length > 0) throw new OAuthError('access_denied', `scope denied: ${denied.join(' ')}`);
}
