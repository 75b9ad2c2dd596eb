import type { Fault } from '../../faults/fault.js';
import { keyOf, objectKey } from '../../resources/kind.js';
import { Identity, User, UserIdentityMapping } from '../../resources/kinds/users.js';
import { type Declared, stamped } from './file.js';

/** A UserIdentityMapping is not an object of its own: it sets its Identity's user, and implies the Identity. */
export function applyMappings(declared: Map<string, Declared>, faults: Fault[]): void {
  for (const [key, { object, source, line }] of [...declared]) {
    if (object.kind !== UserIdentityMapping.kind) continue;
    declared.delete(key);
    const {
      identity: { name },
      user,
    } = object as UserIdentityMapping;
    const written = declared.get(objectKey(Identity.kind, name));
    const identity = (written?.object as Identity | undefined) ?? impliedIdentity(name);
    if (identity.user.name && identity.user.name !== user.name) {
      faults.push({ source, line, message: `the identity "${name}" is already mapped to "${identity.user.name}"` });
      continue;
    }
    const mapped = stamped({ ...identity, user: { name: user.name } }, Identity, written?.source ?? source);
    declared.set(keyOf(mapped), { source, line, ...written, object: mapped });

    const owner = declared.get(objectKey(User.kind, user.name));
    if (!owner) continue;
    const identities = [...new Set([...(owner.object as User).identities, name])];
    declared.set(keyOf(owner.object), {
      ...owner,
      object: stamped({ ...owner.object, identities }, User, owner.source),
    });
  }
}

function impliedIdentity(name: string): Identity {
  const colon = name.indexOf(':');
  const names = { providerName: name.slice(0, colon), providerUserName: name.slice(colon + 1) };
  return { apiVersion: Identity.apiVersion, kind: Identity.kind, metadata: { name }, ...names, user: {} };
}
