import { z } from 'zod';
import { envelope, type Kind, strings } from '../kind.js';
import { plainName, segmentName, userName } from '../names.js';

const apiVersion = 'user.openshift.io/v1';

const reference = z.looseObject({ name: z.string().optional(), uid: z.string().optional() });

const user = z.strictObject({
  ...envelope(userName),
  fullName: z.string().optional(),
  identities: strings,
  /** Filled in only in the reply to `users/~`. Membership comes from Groups and providers. */
  groups: z.array(z.string()).max(0, 'is not used; list the user in a Group instead').nullish(),
});
export type User = z.output<typeof user>;
export const User: Kind<User> = { apiVersion, kind: 'User', plural: 'users', namespaced: false, schema: user };

const identity = z
  .strictObject({
    ...envelope(z.string().min(1).max(1024)),
    providerName: plainName,
    providerUserName: z.string().min(1),
    user: reference.default({}),
    extra: z.record(z.string(), z.string()).optional(),
  })
  .refine((it) => it.metadata.name === `${it.providerName}:${it.providerUserName}`, {
    path: ['metadata', 'name'],
    error: 'must be <providerName>:<providerUserName>',
  });
export type Identity = z.output<typeof identity>;
export const Identity: Kind<Identity> = {
  apiVersion,
  kind: 'Identity',
  plural: 'identities',
  namespaced: false,
  schema: identity,
  owner: (object) => object.user.name,
};

const mapping = z.strictObject({
  ...envelope(segmentName),
  identity: reference.extend({ name: z.string().regex(/^[^:]+:./, 'must be <provider>:<name at the provider>') }),
  user: reference.extend({ name: userName }),
});
/** Never stored: it is a view of an Identity's `user` and of that User's `identities`. */
export type UserIdentityMapping = z.output<typeof mapping>;
export const UserIdentityMapping: Kind<UserIdentityMapping> = {
  apiVersion,
  kind: 'UserIdentityMapping',
  plural: 'useridentitymappings',
  namespaced: false,
  schema: mapping,
};

const group = z.strictObject({
  ...envelope(plainName),
  users: strings.refine(
    (names) => !names.some((name) => name.startsWith('system:')),
    'service accounts and system users cannot join a group; bind a role to them instead',
  ),
});
export type Group = z.output<typeof group>;
export const Group: Kind<Group> = { apiVersion, kind: 'Group', plural: 'groups', namespaced: false, schema: group };
