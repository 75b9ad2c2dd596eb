import { dnsLabel, dnsSubdomain } from './names.js';

export interface AccountName {
  readonly namespace: string;
  readonly name: string;
}

export const ALL_ACCOUNTS = 'system:serviceaccounts';

/** On a Secret, these name the account that it belongs to. */
export const ACCOUNT_NAME_ANNOTATION = 'kubernetes.io/service-account.name';
export const ACCOUNT_UID_ANNOTATION = 'kubernetes.io/service-account.uid';

export const TOKEN_SECRET = 'kubernetes.io/service-account-token';
export const REGISTRY_SECRET = 'kubernetes.io/dockercfg';

export function accountUserName({ namespace, name }: AccountName): string {
  return `system:serviceaccount:${namespace}:${name}`;
}

/** Nothing, unless `userName` could be a service account's. */
export function parseAccountUserName(userName: string): AccountName | undefined {
  const [, namespace, name] = /^system:serviceaccount:([^:]+):([^:]+)$/.exec(userName) ?? [];
  if (!namespace || !name) return undefined;
  return dnsLabel.safeParse(namespace).success && dnsSubdomain.safeParse(name).success
    ? { namespace, name }
    : undefined;
}

/** The two groups that every account in a namespace is in. */
export function accountGroups(namespace: string): string[] {
  return [ALL_ACCOUNTS, `${ALL_ACCOUNTS}:${namespace}`];
}

/** The project whose accounts a user name or a group name stands for, if any. */
export function accountProjectOf(name: string): string | undefined {
  if (!name.startsWith(`${ALL_ACCOUNTS}:`)) return parseAccountUserName(name)?.namespace;
  return dnsLabel.safeParse(name.slice(ALL_ACCOUNTS.length + 1)).data;
}
