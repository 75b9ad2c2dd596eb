import 'reflect-metadata';
import { createPrivateKey, createPublicKey, webcrypto } from 'node:crypto';
import { isIP } from 'node:net';
import * as x509 from '@peculiar/x509';
import { type ClientIdentity, type KeyPair, newKeys } from './keys.js';

const ALGORITHM = { name: 'ECDSA', namedCurve: 'P-256', hash: 'SHA-256' };
/** For peers whose clocks run behind. */
const BACKDATE_MS = 5 * 60_000;

interface Content {
  readonly subject: x509.Name;
  readonly publicKey: string;
  readonly seconds: number;
  readonly extensions: x509.Extension[];
}

/** Each value is given as text of its own, so that no comma or plus sign in a name can start another attribute. */
function nameOf({ name, groups }: ClientIdentity): x509.Name {
  const parts = [...groups.map((group) => ({ O: [{ utf8String: group }] })), { CN: [{ utf8String: name }] }];
  return new x509.Name(parts as x509.JsonNameParams);
}

/** With no certificate for the issuer, it is self-signed. */
async function sign(issuer: { key: string; cert?: string }, content: Content): Promise<string> {
  const parent = issuer.cert === undefined ? undefined : new x509.X509Certificate(issuer.cert);
  const secret = createPrivateKey(issuer.key).export({ type: 'pkcs8', format: 'der' });
  const publicKey = new x509.PublicKey(createPublicKey(content.publicKey).export({ type: 'spki', format: 'der' }));
  const identifiers = [
    await x509.SubjectKeyIdentifierExtension.create(publicKey),
    await x509.AuthorityKeyIdentifierExtension.create(parent?.publicKey ?? publicKey),
  ];
  const certificate = await x509.X509CertificateGenerator.create({
    subject: content.subject,
    issuer: parent?.subjectName ?? content.subject,
    notBefore: new Date(Date.now() - BACKDATE_MS),
    notAfter: new Date(Math.min(Date.now() + content.seconds * 1000, parent?.notAfter.getTime() ?? Infinity)),
    publicKey,
    signingKey: await webcrypto.subtle.importKey('pkcs8', secret, ALGORITHM, false, ['sign']),
    signingAlgorithm: ALGORITHM,
    extensions: [...content.extensions, ...identifiers],
  });
  return `${certificate.toString('pem')}\n`;
}

function endEntity(usage: x509.ExtendedKeyUsage): x509.Extension[] {
  return [
    new x509.BasicConstraintsExtension(false, undefined, true),
    new x509.KeyUsagesExtension(x509.KeyUsageFlags.digitalSignature, true),
    new x509.ExtendedKeyUsageExtension([usage]),
  ];
}

export async function createRoot(seconds: number): Promise<KeyPair> {
  const { key, publicKey } = newKeys();
  const subject = nameOf({ name: `Postern CA ${Date.now()}`, groups: [] });
  const extensions = [
    new x509.BasicConstraintsExtension(true, 0, true),
    new x509.KeyUsagesExtension(x509.KeyUsageFlags.keyCertSign, true),
  ];
  return { key, cert: await sign({ key }, { subject, publicKey, seconds, extensions }) };
}

export async function signServer(root: KeyPair, hosts: readonly string[], seconds: number): Promise<KeyPair> {
  const { key, publicKey } = newKeys();
  const subject = nameOf({ name: 'Postern', groups: [] });
  const names = hosts.map((value) => ({ type: isIP(value) ? ('ip' as const) : ('dns' as const), value }));
  const extensions = [...endEntity(x509.ExtendedKeyUsage.serverAuth), new x509.SubjectAlternativeNameExtension(names)];
  return { key, cert: await sign(root, { subject, publicKey, seconds, extensions }) };
}

export function signClient(root: KeyPair, who: ClientIdentity, publicKey: string, seconds: number): Promise<string> {
  const extensions = endEntity(x509.ExtendedKeyUsage.clientAuth);
  return sign(root, { subject: nameOf(who), publicKey, seconds, extensions });
}
