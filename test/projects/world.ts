import { createHash } from 'node:crypto';
import { pino } from 'pino';
import { onTestFinished } from 'vitest';
import { parseAllDocuments } from 'yaml';
import { openPolicy } from '../../src/authority/local/policy.js';
import { secretsOf } from '../../src/projects/accounts.js';
import { openAccountTokens } from '../../src/projects/authenticator.js';
import { startControllers } from '../../src/projects/controllers.js';
import { revealSecret } from '../../src/projects/secrets.js';
import { MANIFEST_ANNOTATION } from '../../src/resources/kind.js';
import { KINDS } from '../../src/resources/kinds/index.js';
import { openStore } from '../../src/store/open.js';
import { OverlayStore } from '../../src/store/overlay.js';

export const log = pino({ level: 'silent' });
export const server = { publicUrl: 'https://postern.test:8443', ca: 'PEM' };

const hash = (value) => createHash('sha256').update(JSON.stringify(value)).digest('hex');

/** Objects as manifests declare them: an account that comes back has the uid that it had before. */
export function manifests(yaml) {
  return parseAllDocuments(yaml).map((document) => {
    const written = document.toJS();
    const kind = KINDS.find((it) => it.kind === written.kind);
    const object = kind.schema.parse({ apiVersion: kind.apiVersion, ...written });
    const { name, namespace, annotations } = object.metadata;
    const metadata = {
      ...object.metadata,
      uid: hash([kind.kind, namespace, name]),
      resourceVersion: hash(written),
      annotations: { ...annotations, [MANIFEST_ANNOTATION]: 'policy.yaml' },
    };
    return { ...object, metadata };
  });
}

/** A store with its controllers, policy and token check, as one process has them. It closes with the test. */
export async function openWorld({ yaml = '', folder = undefined, namespaces = [] } = {}) {
  const store = new OverlayStore(await openStore(folder));
  await store.declare(manifests(yaml));
  const stop = await startControllers(store, { log, namespaces });
  let closed;
  const close = () => {
    closed ??= stop().then(() => store.close());
    return closed;
  };
  onTestFinished(close);
  const tokens = await openAccountTokens(store);
  const secretOf = async (namespace, name, type = 'service-account-token') => {
    const secret = (await secretsOf(store, { namespace, name })).find((it) => it.type === `kubernetes.io/${type}`);
    return secret && revealSecret(store, secret, server);
  };
  return {
    store,
    tokens,
    stop,
    close,
    secretOf,
    policy: await openPolicy(store),
    declare: (next) => store.declare(manifests(next)),
    names: async (kind, namespace = undefined) => (await store.list(kind, { namespace })).map((it) => it.metadata.name),
    tokenOf: async (namespace, name) => atob((await secretOf(namespace, name))?.data.token ?? ''),
    holder: async (token, audiences = undefined) => (await tokens.verify(token, store, audiences)).principal?.name,
  };
}
