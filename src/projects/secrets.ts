import { manifestOf } from '../resources/kind.js';
import { type Secret, ServiceAccount } from '../resources/kinds/core.js';
import { TOKEN_SECRET } from '../resources/service-accounts.js';
import type { Reader } from '../store/store.js';
import { keyOfAccount } from './account-key.js';
import { accountOf, belongsTo } from './accounts.js';
import { signToken } from './tokens.js';

const DERIVED_KEYS = ['token', 'namespace', 'ca.crt', '.dockercfg'];

const base64 = (text: string): string => Buffer.from(text).toString('base64');

/** The token that a manifest gives an account, if this secret holds one. */
export function suppliedToken(secret: Secret): string | undefined {
  if (secret.type !== TOKEN_SECRET || !manifestOf(secret)) return undefined;
  // A line break often comes along from `echo` or a YAML block, and no header could carry it.
  return (
    Buffer.from(secret.data.token ?? '', 'base64')
      .toString()
      .trim() || undefined
  );
}

/**
 * A secret as its reader sees it: a service account's gets its token now, since none is stored.
 * @param server `ca` is the PEM that clients need in order to trust it.
 */
export async function revealSecret(
  reader: Reader,
  secret: Secret,
  server: { readonly publicUrl: string | URL; readonly ca?: string },
): Promise<Secret> {
  const id = accountOf(secret);
  const account = id && (await reader.get(ServiceAccount, id.name, id.namespace));
  const key = account && belongsTo(secret, account) && (await keyOfAccount(reader, account));
  if (!id || !key) return secret;
  const token = suppliedToken(secret) ?? (await signToken(reader, key, secret));
  if (secret.type === TOKEN_SECRET) {
    const trust: Secret['data'] = server.ca ? { 'ca.crt': base64(server.ca) } : {};
    return { ...secret, data: { ...trust, ...secret.data, namespace: base64(id.namespace), token: base64(token) } };
  }
  const login = { username: 'serviceaccount', password: token, auth: base64(`serviceaccount:${token}`) };
  const registries = { [new URL(server.publicUrl).host]: login };
  return { ...secret, data: { '.dockercfg': base64(JSON.stringify(registries)), ...secret.data } };
}

/** A secret as it may be stored: without what `revealSecret` adds, which a client sends back when it edits one. */
export function concealSecret(secret: Secret): Secret {
  if (!accountOf(secret)) return secret;
  const kept = Object.entries(secret.data).filter(([key]) => !DERIVED_KEYS.includes(key));
  return { ...secret, data: Object.fromEntries(kept) };
}
