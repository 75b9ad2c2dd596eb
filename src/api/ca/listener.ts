import { X509Certificate } from 'node:crypto';
import { isIP } from 'node:net';
import { hostname } from 'node:os';
import { type Cluster, embedded } from '../../files/kubeconfig.js';
import { dnsSubdomain } from '../../resources/names.js';

const LOOPBACK = ['localhost', '127.0.0.1', '::1'];

const isWildcard = (host: string): boolean => ['', '0.0.0.0', '::'].includes(host);

/** The names by which clients may reach the API's listener. */
export function servingNames(host: string, publicUrl: string): string[] {
  const publicHost = new URL(publicUrl).hostname.replace(/^\[|\]$/g, '');
  const names = [...LOOPBACK, isWildcard(host) ? hostname().toLowerCase() : host, publicHost];
  return [...new Set(names)].filter(
    (name) => !isWildcard(name) && (isIP(name) || dnsSubdomain.safeParse(name).success),
  );
}

/**
 * How a client on this machine reaches the API's listener.
 * @param trust Postern's CA, or the operator's own chain.
 */
export function localCluster(address: { host?: string; port: number }, trust: string, serving?: string): Cluster {
  const host = !address.host || isWildcard(address.host) ? '127.0.0.1' : address.host;
  return {
    server: `https://${isIP(host) === 6 ? `[${host}]` : host}:${address.port}`,
    'certificate-authority-data': embedded(trust),
    'tls-server-name': serving && nameToExpect(new X509Certificate(serving), host),
  };
}

/** An operator's certificate seldom names a loopback address. */
function nameToExpect(certificate: X509Certificate, host: string): string | undefined {
  if (isIP(host) ? certificate.checkIP(host) : certificate.checkHost(host)) return undefined;
  return /(?:DNS|IP Address):([^,]+)/.exec(certificate.subjectAltName ?? '')?.[1]?.replace('*', 'api');
}
