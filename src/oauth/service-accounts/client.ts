import { LRUCache } from 'lru-cache';
import { belongsTo, secretsOf } from '../../projects/accounts.js';
import type { AccountTokens } from '../../projects/authenticator.js';
import { recordWarning } from '../../projects/events.js';
import { ServiceAccount } from '../../resources/kinds/core.js';
import { OAuthClient } from '../../resources/kinds/oauth.js';
import { parseAccountUserName, TOKEN_SECRET } from '../../resources/service-accounts.js';
import type { Store } from '../../store/store.js';
import { REFERENCE_PREFIX, resolveRedirects, URI_PREFIX } from './redirects.js';

const WANTS_CHALLENGES = 'serviceaccounts.openshift.io/oauth-want-challenges';
const COMPONENT = 'service-account-oauth-client-getter';

/** Anyone can name an account as a client, so a repeated warning must not take the store's write lock each time. */
const justWarned = new LRUCache<string, true>({ max: 1000, ttl: 10_000 });

export interface AccountClientOptions {
  readonly store: Store;
  readonly tokens: AccountTokens;
  /** Whether accounts may also ask for `user:list-projects` and `user:list-scoped-projects`. */
  readonly projectListScopes: boolean;
}

interface AccountClient {
  /** It has no `secret`, yet it is not a public client. */
  readonly client: OAuthClient;
  /** Whether `secret` is one of the account's tokens. */
  checkSecret(secret: string): Promise<boolean>;
}

/** The reason is in an Event, for those who may see the project. The caller must not be shown it. */
interface Misconfigured {
  readonly misconfigured: string;
}

/** The OAuth client that a service account stands for. Nothing, if `clientId` names no account. */
export async function resolveAccountClient(
  clientId: string,
  { store, tokens, projectListScopes }: AccountClientOptions,
): Promise<AccountClient | Misconfigured | undefined> {
  const id = parseAccountUserName(clientId);
  const account = id && (await store.get(ServiceAccount, id.name, id.namespace));
  if (!id || !account) return undefined;
  const warn = async (reason: string, message: string): Promise<Misconfigured> => {
    const key = `${account.metadata.uid} ${message}`;
    if (!justWarned.has(key)) {
      justWarned.set(key, true);
      await store.transaction((writer) => recordWarning(writer, account, { component: COMPONENT, reason, message }));
    }
    return { misconfigured: message };
  };

  const { uris, mistakes } = await resolveRedirects(store, account);
  if (uris.length === 0) {
    const advice =
      `${clientId} has no redirectURIs; set ${URI_PREFIX}<some-value>=<redirect> ` +
      `or create a dynamic URI using ${REFERENCE_PREFIX}<some-value>=<reference>`;
    return warn('NoSAOAuthRedirectURIs', mistakes.length > 0 ? `[${[...mistakes, advice].join(', ')}]` : advice);
  }
  if (!(await secretsOf(store, id)).some((secret) => secret.type === TOKEN_SECRET && belongsTo(secret, account))) {
    return warn('NoSAOAuthTokens', `${clientId} has no tokens`);
  }

  const listing = projectListScopes ? ['user:list-projects', 'user:list-scoped-projects'] : [];
  return {
    client: {
      apiVersion: OAuthClient.apiVersion,
      kind: OAuthClient.kind,
      metadata: { name: clientId, uid: account.metadata.uid },
      additionalSecrets: [],
      redirectURIs: uris,
      grantMethod: 'prompt',
      respondWithChallenges: account.metadata.annotations?.[WANTS_CHALLENGES] === 'true',
      scopeRestrictions: [
        { literals: ['user:info', 'user:check-access', ...listing] },
        { clusterRole: { roleNames: ['*'], namespaces: [id.namespace], allowEscalation: true } },
      ],
    },
    async checkSecret(secret) {
      const verdict = await tokens.verify(secret, store, 'any');
      return 'principal' in verdict && verdict.principal.name === clientId;
    },
  };
}
