import { createPublicKey, X509Certificate } from 'node:crypto';
import { z } from 'zod';
import { isScoped } from '../../rbac/principal.js';
import { forbiddenMessage } from '../../rbac/wording.js';
import { strings } from '../../resources/kind.js';
import { segmentName } from '../../resources/names.js';
import { operation } from '../rest/operation.js';
import { StatusError } from '../status.js';
import { CA_SECONDS } from './authority.js';

function isStrongKey(pem: string): boolean {
  try {
    const { namedCurve = '', modulusLength = 0 } = createPublicKey(pem).asymmetricKeyDetails ?? {};
    return pem.includes('PUBLIC KEY') && (modulusLength >= 2048 || ['prime256v1', 'secp384r1'].includes(namedCurve));
  } catch {
    return false;
  }
}

export const certificateSpec = z.strictObject({
  // A certificate cannot be revoked, so people and service accounts, whose tokens can, get none.
  user: segmentName.regex(
    /^system:(?!serviceaccount:|anonymous$)./,
    'must be a system user, such as system:admin; people and service accounts use tokens',
  ),
  groups: strings.refine((groups) => groups.every((it) => segmentName.safeParse(it).success), 'must be group names'),
  expirationSeconds: z.int().min(60, 'must be at least a minute').max(CA_SECONDS, 'must be at most ten years'),
  publicKey: z.string().refine(isStrongKey, 'must be a PEM public key: P-256, P-384, or RSA of 2048 bits or more'),
});

export const clientCertificates = operation(
  {
    apiVersion: 'postern.io/v1',
    kind: 'ClientCertificate',
    plural: 'clientcertificates',
    namespaced: false,
    schema: z.object({ spec: certificateSpec }),
  },
  async ({ policy, principal, ca, audit }, { spec }) => {
    const { user, groups, publicKey, expirationSeconds } = spec;
    if (isScoped(principal))
      throw new StatusError(403, 'a scoped token cannot obtain a certificate, which has no scope');
    // To hold the certificate is to act as its user and groups.
    for (const [resource, names] of Object.entries({ users: [user], groups })) {
      const actions = names.map((name) => ({ verb: 'impersonate', resource, name }));
      const refused = actions.find((action) => !policy.authorize(principal, action).allowed);
      if (refused) throw new StatusError(403, forbiddenMessage(principal, refused));
    }
    const certificate = await ca.signClient({ name: user, groups }, publicKey, expirationSeconds);
    const { serialNumber, validTo } = new X509Certificate(certificate);
    audit('token', `issued a client certificate for "${user}"`, { groups, serialNumber, validTo });
    return { metadata: {}, spec, status: { certificate } };
  },
);
