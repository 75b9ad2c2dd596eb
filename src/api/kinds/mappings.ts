import { endingUnmapped } from '../../authority/local/unmapping.js';
import { manifestOf } from '../../resources/kind.js';
import { Identity, User, UserIdentityMapping } from '../../resources/kinds/users.js';
import { isMapping } from '../../settings/values.js';
import type { Writer } from '../../store/store.js';
import { joinedName, type Served } from '../rest/served.js';
import { invalid, notFound } from '../status.js';
import { Name } from '../wire/table.js';

function mappingOf({ metadata, user }: Identity): UserIdentityMapping {
  const { apiVersion, kind } = UserIdentityMapping;
  const identity = { name: metadata.name, uid: metadata.uid };
  return { apiVersion, kind, metadata, identity, user: { name: user.name ?? '', uid: user.uid } };
}

/** Points an identity at a user, or at nobody, and keeps the lists of both users in step. */
async function remap(writer: Writer, { metadata }: UserIdentityMapping, userName?: string): Promise<Identity> {
  const { name, resourceVersion } = metadata;
  const identity = await writer.get(Identity, name);
  if (!identity) throw notFound(Identity, name);
  const relist = async (owner: string | undefined, added: string[]): Promise<User | undefined> => {
    const user = owner === undefined ? undefined : await writer.get(User, owner);
    // A user from a manifest cannot be changed, and is mapped from the identity's side alone.
    if (!user || manifestOf(user)) return user;
    return writer.update(User, { ...user, identities: [...user.identities.filter((it) => it !== name), ...added] });
  };
  return endingUnmapped(writer, identity.user.name, async () => {
    await relist(identity.user.name, []);
    const user = await relist(userName, [name]);
    if (userName && !user) throw notFound(User, userName);
    const reference = { name: user?.metadata.name, uid: user?.metadata.uid };
    return writer.update(Identity, {
      ...identity,
      metadata: { ...identity.metadata, resourceVersion },
      user: reference,
    });
  });
}

async function save(writer: Writer, mapping: UserIdentityMapping): Promise<UserIdentityMapping> {
  return mappingOf(await remap(writer, mapping, mapping.user.name));
}

export const mappings: Served<UserIdentityMapping> = {
  kind: UserIdentityMapping,
  verbs: ['create', 'delete', 'get', 'patch', 'update'],
  impliedName: ({ identity }) => joinedName(isMapping(identity) && identity.name),
  columns: { Name, Identity: Name, 'User Name': ({ user }) => user.name, 'User UID': ({ user }) => user.uid },
  check(_, { metadata: { name }, identity }) {
    if (identity.name === name) return;
    throw invalid(UserIdentityMapping, name, [{ path: ['identity', 'name'], message: 'must be the same as the name' }]);
  },
  storage: {
    async get(reader, name) {
      const identity = await reader.get(Identity, name);
      return identity?.user.name ? mappingOf(identity) : undefined;
    },
    create: save,
    update: save,
    delete: remap,
  },
};
