import { Refusal } from '../http/refusal.js';
import { manifestOf } from '../resources/kind.js';
import { Identity as IdentityObject, User } from '../resources/kinds/users.js';
import { userName } from '../resources/names.js';
import type { Reader, Writer } from '../store/store.js';
import type { Identity, ProviderEntry } from './provider.js';

const MAX_GENERATED_SUFFIX = 100;

/** An id that cannot stand in a name is encoded as OpenShift does it, but with `_` for the `/` that it fails on. */
export function providerUserName(id: string): string {
  if (!/[:/%\p{Cc}]/u.test(id)) return id;
  return `b64:${Buffer.from(id).toString('base64').replace(/=+$/, '').replaceAll('/', '_')}`;
}

export function identityName(provider: string, id: string): string {
  return `${provider}:${providerUserName(id)}`;
}

/** The user that an Identity object is mapped to, if the mapping holds from both sides. */
export async function mappedUser(reader: Reader, identity: IdentityObject): Promise<User | undefined> {
  const user = identity.user.name ? await reader.get(User, identity.user.name) : undefined;
  if (!user) return undefined;
  // A manifest cannot know a uid that is made at run time, and Postern cannot add an identity to a manifest.
  if (manifestOf(identity) || manifestOf(user)) return user;
  return user.metadata.uid === identity.user.uid && user.identities.includes(identity.metadata.name) ? user : undefined;
}

/** The user that a person signs in as, created if the mapping method says so. Run it in a transaction. */
export async function mapIdentity(writer: Writer, provider: ProviderEntry, identity: Identity): Promise<User> {
  const name = identityName(provider.name, identity.id);
  if (identity.id === '') throw refusal('The provider did not say who you are.', `${provider.name} gave an empty id`);
  const known = await writer.get(IdentityObject, name);
  if (known || provider.mappingMethod === 'lookup') {
    const user = known && (await mappedUser(writer, known));
    if (user) return user;
    throw refusal('You have no user here.', `mapping_lookup_error: the identity ${name} is mapped to no user`);
  }

  const user = await provision(writer, provider, identity, name);
  const extra = { preferred_username: identity.preferredUsername, name: identity.fullName, email: identity.email };
  await writer.create(IdentityObject, {
    metadata: { name },
    providerName: provider.name,
    providerUserName: providerUserName(identity.id),
    user: { name: user.metadata.name, uid: user.metadata.uid },
    extra: Object.fromEntries(Object.entries(extra).filter((entry): entry is [string, string] => Boolean(entry[1]))),
  });
  return user;
}

async function provision(writer: Writer, provider: ProviderEntry, identity: Identity, name: string): Promise<User> {
  const preferred = identity.preferredUsername || providerUserName(identity.id);
  const fault = userName.safeParse(preferred).error?.issues[0]?.message;
  if (fault) throw refusal(`Your user name ${fault}.`, `the user name ${JSON.stringify(preferred)} ${fault}`);

  const { mappingMethod } = provider;
  for (let suffix = 1; suffix <= (mappingMethod === 'generate' ? MAX_GENERATED_SUFFIX : 1); suffix++) {
    const candidate = suffix === 1 ? preferred : `${preferred}${suffix}`;
    const user = await writer.get(User, candidate);
    if (!user)
      return writer.create(User, { metadata: { name: candidate }, fullName: identity.fullName, identities: [name] });
    if (user.identities.includes(name)) return user;
    const unclaimed = await hasNoIdentity(writer, user);
    if (mappingMethod === 'add' || (mappingMethod === 'claim' && unclaimed)) {
      if (manifestOf(user)) return user;
      const fullName = user.fullName || (unclaimed ? identity.fullName : undefined);
      return writer.update(User, { ...user, fullName, identities: [...user.identities, name] });
    }
  }
  throw refusal(
    `The user name "${preferred}" belongs to someone who signs in another way.`,
    `mapping_claim_error: the user ${preferred} cannot be claimed by ${name}, since another identity has it; ` +
      'if both are one person, as after renaming a provider, set "mappingMethod: add"',
  );
}

async function hasNoIdentity(reader: Reader, user: User): Promise<boolean> {
  if (user.identities.length > 0) return false;
  const claims = await reader.list(IdentityObject, { owner: user.metadata.name });
  return !claims.some((identity) => manifestOf(identity) || manifestOf(user));
}

function refusal(problem: string, reason: string): Refusal {
  return new Refusal('sign_in_refused', `${problem} Sign in another way, or ask your administrator.`, reason);
}
