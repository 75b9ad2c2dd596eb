import { z } from 'zod';
import { Session, SignIn } from '../../authority/local/records.js';
import { endingUnmapped } from '../../authority/local/unmapping.js';
import { isScoped } from '../../rbac/principal.js';
import { manifestOf, type StoredKind } from '../../resources/kind.js';
import { OAuthAccessToken } from '../../resources/kinds/oauth.js';
import { Group, Identity, User } from '../../resources/kinds/users.js';
import { userObjectOf } from '../../session/current-user.js';
import type { Writer } from '../../store/store.js';
import type { ApiCall, Endpoint } from '../endpoint.js';
import { collection } from '../rest/collection.js';
import { operation } from '../rest/operation.js';
import { find, formatted, get } from '../rest/read.js';
import { joinedName, type Served } from '../rest/served.js';
import { StatusError } from '../status.js';
import { Name } from '../wire/table.js';

const servedUsers: Served<User> = {
  kind: User,
  storage: {
    update: (writer, user) => endingUnmapped(writer, user.metadata.name, () => writer.update(User, user)),
    delete: (writer, { metadata: { name } }) => endingUnmapped(writer, name, () => writer.delete(User, name)),
  },
  columns: {
    Name,
    UID: ({ metadata }) => metadata.uid,
    'Full Name': ({ fullName }) => fullName,
    Identities: ({ identities }) => identities,
  },
};

async function self(call: ApiCall): Promise<object> {
  const user = await userObjectOf(call.store, call.principal);
  return formatted(call, servedUsers, { ...user, groups: call.principal.groups.toSorted() });
}

const stored = collection(servedUsers);
export const users: Endpoint = {
  ...stored,
  handlers: { ...stored.handlers, get: (call) => (call.action.name === '~' ? self(call) : get(call, servedUsers)) },
};

export const identities: Served<Identity> = {
  kind: Identity,
  storage: {
    async update(writer, identity) {
      const stored = await writer.get(Identity, identity.metadata.name);
      return endingUnmapped(writer, stored?.user.name, () => writer.update(Identity, identity));
    },
    delete: (writer, { metadata, user }) =>
      endingUnmapped(writer, user.name, () => writer.delete(Identity, metadata.name)),
  },
  impliedName: ({ providerName, providerUserName }) => joinedName(providerName, providerUserName),
  fields: ['providerName', 'providerUserName', 'user.name', 'user.uid'],
  fixed: () => ['providerName', 'providerUserName'],
  columns: {
    Name,
    'IDP Name': ({ providerName }) => providerName,
    'IDP User Name': ({ providerUserName }) => providerUserName,
    'User Name': ({ user }) => user.name,
    'User UID': ({ user }) => user.uid,
  },
};

export const groups: Served<Group> = { kind: Group, columns: { Name, Users: ({ users }) => users } };

async function deleteOwned(writer: Writer, kind: StoredKind, owner: string): Promise<number> {
  const owned = (await writer.list(kind, { owner })).filter((object) => !manifestOf(object));
  for (const { metadata } of owned) await writer.delete(kind, metadata.name);
  return owned.length;
}

/** Ends every session and token of a user, who may then sign in again. */
export const signOuts = operation(
  {
    ...User,
    kind: 'SignOut',
    subresource: { name: 'signout', apiVersion: 'postern.io/v1' },
    schema: z.object({}),
    isSelfService: async ({ principal, action }) => !isScoped(principal) && principal.name === action.name,
  },
  async (call) => {
    if (call.query.has('dryRun')) throw new StatusError(400, 'a sign-out has no dry run');
    const { name } = (await find(call, servedUsers)).metadata;
    const status = await call.store.transaction(async (writer) => {
      await deleteOwned(writer, SignIn, name);
      return {
        sessions: await deleteOwned(writer, Session, name),
        tokens: await deleteOwned(writer, OAuthAccessToken, name),
      };
    });
    call.audit('sign-out', `ended all sessions and tokens of "${name}"`, { signedOut: name, ...status });
    return { metadata: { name }, status };
  },
);
