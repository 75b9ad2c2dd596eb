import type { Identity } from '../../identity/provider.js';
import { AUTHENTICATED, isSystemName, type Principal } from '../../rbac/principal.js';
import { Group, type User } from '../../resources/kinds/users.js';
import { mirror } from '../../store/mirror.js';
import type { Store } from '../../store/store.js';

/** Who is in which Group, kept in step with the store. */
export class Groups {
  private readonly byUser = new Map<string, Set<string>>();

  static async open(store: Store): Promise<Groups> {
    const groups = new Groups();
    await mirror(store, Group, (before, after) => {
      if (before) groups.remove(before);
      if (after) groups.add(after);
    });
    return groups;
  }

  of(userName: string): string[] {
    return [...(this.byUser.get(userName) ?? [])].sort();
  }

  /** A user with their Groups, and with the groups of the identity that they signed in by. */
  principalOf(user: User, identity?: Pick<Identity, 'groups' | 'email' | 'emailUnverified' | 'fullName'>): Principal {
    const { name, uid } = user.metadata;
    // No provider may put anyone in a reserved group, such as system:masters.
    const provided = (identity?.groups ?? []).filter((group) => group.trim() !== '' && !isSystemName(group));
    const groups = [...new Set([...this.of(name), ...provided]), AUTHENTICATED];
    const { email, emailUnverified } = identity ?? {};
    return { name, uid, groups, email, emailUnverified, fullName: user.fullName || identity?.fullName };
  }

  private add({ metadata, users }: Group): void {
    for (const user of users) this.byUser.set(user, (this.byUser.get(user) ?? new Set()).add(metadata.name));
  }

  private remove({ metadata, users }: Group): void {
    for (const user of users) {
      const groups = this.byUser.get(user);
      if (groups?.delete(metadata.name) && groups.size === 0) this.byUser.delete(user);
    }
  }
}
