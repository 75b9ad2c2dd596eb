import { withClientUid } from '../../authority/local/grounds.js';
import { isScoped } from '../../rbac/principal.js';
import { createdAt } from '../../resources/kind.js';
import { OAuthAccessToken, OAuthClient, OAuthClientAuthorization } from '../../resources/kinds/oauth.js';
import { joinedName, type Served } from '../rest/served.js';
import { Age, type Columns, Name } from '../wire/table.js';

export const oauthClients: Served<OAuthClient> = {
  kind: OAuthClient,
  alwaysStrict: true,
  columns: {
    Name,
    'WWW-Challenge': ({ respondWithChallenges = false }) => respondWithChallenges,
    'Token-Max-Age': ({ accessTokenMaxAgeSeconds: age }) => (age === undefined ? 'default' : age ? `${age}s` : 'none'),
    'Redirect URIs': ({ redirectURIs }) => redirectURIs,
  },
};

const GRANT_FIELDS = ['clientName', 'userName', 'userUID'] as const;
const grantColumns: Columns<OAuthClientAuthorization> = {
  Name,
  'User Name': ({ userName }) => userName,
  'Client Name': ({ clientName }) => clientName,
  Scopes: ({ scopes }) => scopes,
};

export const authorizations: Served<OAuthClientAuthorization> = {
  kind: OAuthClientAuthorization,
  storage: {
    create: async (writer, approval) => writer.create(OAuthClientAuthorization, await withClientUid(writer, approval)),
  },
  impliedName: ({ userName, clientName }) => joinedName(userName, clientName),
  fields: GRANT_FIELDS,
  fixed: () => GRANT_FIELDS,
  columns: grantColumns,
};

export const accessTokens: Served<OAuthAccessToken> = {
  kind: OAuthAccessToken,
  storage: { create: async (writer, token) => writer.create(OAuthAccessToken, await withClientUid(writer, token)) },
  fields: GRANT_FIELDS,
  fixed: () => [...GRANT_FIELDS, 'scopes', 'expiresIn'],
  columns: {
    ...grantColumns,
    Age,
    Expires: (token) => (token.expiresIn ? new Date(createdAt(token) + token.expiresIn * 1000).toJSON() : 'never'),
  },
  /** Anyone may delete a token of their own, which is how a command line signs out. */
  async isSelfService({ store, principal, action: { verb, name = '' } }) {
    if (verb !== 'delete' || isScoped(principal)) return false;
    return (await store.get(OAuthAccessToken, name))?.userName === principal.name;
  },
};
