import { constants, X509Certificate } from 'node:crypto';
import type { Socket } from 'node:net';
import type { DetailedPeerCertificate, TLSSocket, TlsOptions } from 'node:tls';
import { certificatesOf } from '../settings/pem.js';
import { clientTrustAnchors } from './trust-anchors.js';

const MAX_CHAIN_LENGTH = 10;

export interface TrustedCertificate {
  readonly status: 'trusted';
  readonly commonName: string;
  readonly organizations: readonly string[];
  /** When the first certificate of its chain expires, which may be while the connection is open. */
  readonly expiresAt: number;
}

export type CertificateVerdict =
  | TrustedCertificate
  | { readonly status: 'absent' }
  /** Valid, but under a CA that the listener trusts for another purpose. */
  | { readonly status: 'foreign' }
  | { readonly status: 'invalid'; readonly reason: string };

const ABSENT: CertificateVerdict = { status: 'absent' };
const EXPIRED: CertificateVerdict = { status: 'invalid', reason: 'CERT_HAS_EXPIRED' };

/** What a listener needs for `certificateCheck` to work. It asks for no certificate if there are no bundles. */
export function clientCertificateOptions(bundles: readonly string[]): TlsOptions {
  if (bundles.length === 0) return {};
  return {
    ca: clientTrustAnchors(bundles),
    requestCert: true,
    rejectUnauthorized: false,
    // A resumed session has lost the client's intermediates, and a renegotiated one could swap the certificate.
    secureOptions: constants.SSL_OP_NO_TICKET | constants.SSL_OP_NO_RENEGOTIATION,
  };
}

/** Judges a connection's client certificate against one PEM bundle. The same verdict object is given each time. */
export function certificateCheck(bundle: string): (socket: Socket) => CertificateVerdict {
  const anchors = certificatesOf(bundle);
  const verdicts = new WeakMap<Socket, CertificateVerdict>();
  return (socket) => {
    if (!('encrypted' in socket)) return ABSENT;
    let verdict = verdicts.get(socket);
    if (!verdict) {
      verdict = judge(socket as TLSSocket, anchors);
      verdicts.set(socket, verdict);
    }
    return verdict.status === 'trusted' && Date.now() > verdict.expiresAt ? EXPIRED : verdict;
  };
}

function judge(socket: TLSSocket, anchors: readonly X509Certificate[]): CertificateVerdict {
  const peer: DetailedPeerCertificate | null = socket.getPeerCertificate(true);
  if (!peer?.raw) return ABSENT;
  if (!socket.authorized) return { status: 'invalid', reason: String(socket.authorizationError) };
  const chain = chainTo(anchors, peer);
  if (!chain) return { status: 'foreign' };
  const [commonName, ...otherNames] = [peer.subject?.CN ?? []].flat();
  if (!commonName || otherNames.length > 0) return { status: 'invalid', reason: 'the subject needs exactly one CN' };
  const expiresAt = Math.min(...chain.map(({ validTo }) => Date.parse(validTo)));
  return { status: 'trusted', commonName, organizations: [peer.subject.O ?? []].flat(), expiresAt };
}

/**
 * OpenSSL has verified a chain to one of the listener's CAs, but does not say which. Node links what the client sent
 * by names alone, so each signature is checked again here.
 */
function chainTo(anchors: readonly X509Certificate[], peer: DetailedPeerCertificate): X509Certificate[] | undefined {
  const chain: X509Certificate[] = [];
  for (let link = peer; link?.raw && chain.length < MAX_CHAIN_LENGTH; link = link.issuerCertificate) {
    const certificate = new X509Certificate(link.raw);
    const child = chain.at(-1);
    if (child && !(certificate.ca && signed(certificate, child))) return undefined;
    chain.push(certificate);
    const anchor = anchors.find((ca) => signed(ca, certificate) && Date.parse(ca.validTo) > Date.now());
    if (anchor) return [...chain, anchor];
  }
  return undefined;
}

function signed(issuer: X509Certificate, certificate: X509Certificate): boolean {
  return certificate.checkIssued(issuer) && certificate.verify(issuer.publicKey);
}
