import type { Identity } from '../../identity/provider.js';
import { sha256 } from '../../keys/digests.js';
import { keyOf, type Resource } from '../../resources/kind.js';
import { Secret, ServiceAccount } from '../../resources/kinds/core.js';
import { OAuthClient, OAuthClientAuthorization } from '../../resources/kinds/oauth.js';
import { Identity as IdentityObject, User } from '../../resources/kinds/users.js';
import type { OpenProvider } from './sign-ins.js';

/** The kinds of object that a session or a token can depend on. */
export const DEPENDENCY_KINDS = [User, IdentityObject, OAuthClient, OAuthClientAuthorization, ServiceAccount, Secret];

/** The parts of one version of the config that sessions and tokens depend on: providers, passwords and manifests. */
export class Declarations {
  readonly objects: readonly Resource[];
  /** The same in two processes if they accept the same sessions and tokens. */
  readonly digest: string;
  /** One line for each provider and password. */
  private readonly logins = new Set<string>();
  /** One line for each object. */
  private readonly identifiers: Set<string>;

  constructor(
    private readonly providers: readonly OpenProvider[],
    objects: readonly Resource[],
  ) {
    for (const { name, provider } of providers) {
      this.logins.add(name);
      for (const [id, stamp] of provider.local?.passwordStamps ?? []) this.logins.add(`${name}:${id}:${stamp}`);
    }
    this.objects = objects.filter((object) => DEPENDENCY_KINDS.some(({ kind }) => kind === object.kind));
    this.identifiers = new Set(this.objects.map(identifierOf));
    this.digest = sha256(this.lines().sort().join('\n'));
  }

  hasProvider(providerName: string): boolean {
    return this.logins.has(providerName);
  }

  /** Whether the provider is configured, and still has this password if it is a password file. */
  accepts(providerName: string, { id, passwordStamp }: Pick<Identity, 'id' | 'passwordStamp'>): boolean {
    const provider = this.providers.find(({ name }) => name === providerName)?.provider;
    if (!provider?.local) return provider !== undefined;
    return passwordStamp !== undefined && provider.local.passwordStamps.get(id) === passwordStamp;
  }

  /** Whether a change from `earlier` to this can end anything. A new object can, since it hides a stored namesake. */
  mayRevoke(earlier: Declarations): boolean {
    return earlier.lines().some((line) => !this.has(line)) || this.identifiers.size > earlier.identifiers.size;
  }

  /** Whether this has something that `earlier` had, and `later` has not. */
  restores(earlier: Declarations, later: Declarations): boolean {
    return this.lines().some((line) => earlier.has(line) && !later.has(line));
  }

  private lines(): string[] {
    return [...this.logins, ...this.identifiers];
  }

  private has(line: string): boolean {
    return this.logins.has(line) || this.identifiers.has(line);
  }
}

function identifierOf(object: Resource): string {
  const mappedTo = object.kind === IdentityObject.kind ? (object as IdentityObject).user.name : undefined;
  return JSON.stringify([keyOf(object), object.metadata.uid, mappedTo]);
}
