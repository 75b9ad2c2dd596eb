import { z } from 'zod';
import { accountOf, presentAccount, provisionAccount, replaceSecrets } from '../../projects/accounts.js';
import { concealSecret, revealSecret } from '../../projects/secrets.js';
import { issueToken } from '../../projects/tokens.js';
import { optional, strings, timestampOf } from '../../resources/kind.js';
import { Secret, ServiceAccount } from '../../resources/kinds/core.js';
import { ACCOUNT_NAME_ANNOTATION, ACCOUNT_UID_ANNOTATION, accountUserName } from '../../resources/service-accounts.js';
import type { Writer } from '../../store/store.js';
import { operation } from '../rest/operation.js';
import { find } from '../rest/read.js';
import type { Served } from '../rest/served.js';
import { invalid, notFound } from '../status.js';
import { Age, Name } from '../wire/table.js';

/** Gives an account the secrets that it lacks, or removes those of one that is gone. */
async function provisioned(writer: Writer, account: ServiceAccount): Promise<ServiceAccount> {
  const { name, namespace = '' } = account.metadata;
  return (await provisionAccount(writer, { namespace, name })) ?? account;
}

export const serviceAccounts: Served<ServiceAccount> = {
  kind: ServiceAccount,
  columns: { Name, Secrets: ({ secrets }) => secrets.length, Age },
  present: ({ store }, account) => presentAccount(store, account),
  storage: {
    create: async (writer, account) => provisioned(writer, await writer.create(ServiceAccount, account)),
    update: async (writer, account) => provisioned(writer, await writer.update(ServiceAccount, account)),
    async delete(writer, account) {
      await writer.delete(ServiceAccount, account.metadata.name, account.metadata.namespace);
      await provisioned(writer, account);
    },
  },
};

/**
 * Ties a new secret to the account that it names. As on a cluster this is a second write, which is the sign for
 * `oc sa new-token` and others that the token is there.
 */
async function createSecret(writer: Writer, draft: Secret): Promise<Secret> {
  const secret = await writer.create(Secret, concealSecret(draft));
  const id = accountOf(secret);
  const uid = id && (await writer.get(ServiceAccount, id.name, id.namespace))?.metadata.uid;
  if (uid) {
    const annotations = { [ACCOUNT_UID_ANNOTATION]: uid, ...secret.metadata.annotations };
    await writer.update(Secret, { ...secret, metadata: { ...secret.metadata, annotations } });
  }
  return secret;
}

export const secrets: Served<Secret> = {
  kind: Secret,
  fields: ['type'],
  columns: { Name, Type: ({ type }) => type, Data: ({ data }) => Object.keys(data).length, Age },
  fixed: ({ immutable }) => (immutable ? ['type', 'data', 'immutable'] : ['type']),
  // Or the right to change one secret would be the right to the token of any account in the project.
  check(_, secret, stored) {
    if (!stored || accountOf(secret)?.name === accountOf(stored)?.name) return;
    const path = ['metadata', 'annotations', ACCOUNT_NAME_ANNOTATION];
    throw invalid(Secret, secret.metadata.name, [{ path, message: 'cannot change; create another secret' }]);
  },
  present: ({ store, publicUrl, ca }, secret) => revealSecret(store, secret, { publicUrl, ca: ca.certificate }),
  storage: {
    create: createSecret,
    update: (writer, secret) => writer.update(Secret, concealSecret(secret)),
    async delete(writer, secret) {
      await writer.delete(Secret, secret.metadata.name, secret.metadata.namespace);
      const id = accountOf(secret);
      if (id) await replaceSecrets(writer, id);
    },
  },
};

const lifetime = z
  .int()
  .min(600, 'must be at least 600')
  .max(2 ** 32, 'must be at most 2^32');
const boundSecret = z.object({ kind: z.literal('Secret'), name: z.string(), uid: optional(z.string()) });
const spec = z.object({
  audiences: strings,
  expirationSeconds: optional(lifetime),
  boundObjectRef: optional(boundSecret),
});

export const tokenRequests = operation(
  {
    ...ServiceAccount,
    kind: 'TokenRequest',
    subresource: { name: 'token', apiVersion: 'authentication.k8s.io/v1' },
    schema: z.object({ spec: spec.default({ audiences: [] }) }),
  },
  async (call, { spec }) => {
    const account = await find(call, serviceAccounts);
    const { name, namespace = '' } = account.metadata;
    const { audiences, expirationSeconds: seconds, boundObjectRef: bound } = spec;
    const boundSecret = bound && (await call.store.get(Secret, bound.name, namespace));
    if (bound && (!boundSecret || (bound.uid && bound.uid !== boundSecret.metadata.uid)))
      throw notFound(Secret, bound.name);
    const { token, expiresAt } = await issueToken(call.store, account, { seconds, audiences, boundSecret });
    const expirationTimestamp = timestampOf(expiresAt);
    call.audit('token', 'issued by TokenRequest', {
      account: accountUserName({ namespace, name }),
      expirationTimestamp,
    });
    return { metadata: { name, namespace }, spec, status: { token, expirationTimestamp } };
  },
);
