/** Who is calling. One is never changed, so what is derived from it may be cached by its identity. */
export interface Principal {
  readonly name: string;
  readonly uid?: string;
  /** All of them, the virtual ones too. */
  readonly groups: readonly string[];
  /** Never an address that the provider calls unverified. */
  readonly email?: string;
  /** The provider says neither way, so no access may rest on the address. */
  readonly emailUnverified?: true;
  readonly fullName?: string;
  /** Absent: unrestricted. */
  readonly scopes?: readonly string[];
  /** Kubernetes' extra fields, without the scopes. */
  readonly extra?: Readonly<Record<string, readonly string[]>>;
  /** The name of the real caller, if this is whom they impersonate. */
  readonly impersonator?: string;
}

export const AUTHENTICATED = 'system:authenticated';
export const AUTHENTICATED_OAUTH = 'system:authenticated:oauth';
export const UNAUTHENTICATED = 'system:unauthenticated';
export const FULL_SCOPE = 'user:full';
/** The extra field in which scopes travel. */
export const SCOPES_KEY = 'scopes.authorization.openshift.io';

export const ANONYMOUS: Principal = { name: 'system:anonymous', groups: [UNAUTHENTICATED] };

export function isAnonymous(principal: Principal): boolean {
  return principal.name === ANONYMOUS.name;
}

/** Whether scopes hold this principal to less than the user may do. */
export function isScoped({ scopes }: Principal): boolean {
  return scopes !== undefined && !scopes.includes(FULL_SCOPE);
}

/** Whether a user's or a group's name is one of the `system:` ones, however a lenient reader would spell it. */
export function isSystemName(name: string): boolean {
  return /^\s*system:/i.test(name);
}

/** The extra fields as Kubernetes' reviews carry them, with the scopes among them. */
export function extraOf({ extra, scopes }: Principal): Principal['extra'] {
  return scopes ? { ...extra, [SCOPES_KEY]: scopes } : extra;
}
