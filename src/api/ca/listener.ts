import { X509Certificate } from 'node:crypto';
import { isIP } from 'node:net';
import { hostname } from 'node:os';
import { type Address, formatAddress, isEveryInterface } from '../../config/listen.js';
import { type Cluster, embedded } from '../../files/kubeconfig.js';
import { bareHostOf } from '../../http/hosts.js';
import { dnsSubdomain } from '../../resources/names.js';

const LOOPBACK = ['localhost', '127.0.0.1', '::1'];

/** The names by which clients may reach the API's listener. */
export function servingNames(host: string, publicUrl: string): string[] {
  const publicHost = bareHostOf(new URL(publicUrl));
  const names = [...LOOPBACK, isEveryInterface(host) ? hostname().toLowerCase() : host, publicHost];
  return [...new Set(names)].filter(
    (name) => !isEveryInterface(name) && (isIP(name) || dnsSubdomain.safeParse(name).success),
  );
}

/**
 * How a client on this machine reaches the API's listener.
 * @param trust Postern's CA, or the operator's own chain.
 */
export function localCluster(address: Address, trust: string, serving?: string): Cluster {
  const host = !address.host || isEveryInterface(address.host) ? '127.0.0.1' : address.host;
  return {
    server: `https://${formatAddress({ host, port: address.port })}`,
    'certificate-authority-data': embedded(trust),
    'tls-server-name': serving && nameToExpect(new X509Certificate(serving), host),
  };
}

/** An operator's certificate seldom names a loopback address. */
function nameToExpect(certificate: X509Certificate, host: string): string | undefined {
  if (isIP(host) ? certificate.checkIP(host) : certificate.checkHost(host)) return undefined;
  return /(?:DNS|IP Address):([^,]+)/.exec(certificate.subjectAltName ?? '')?.[1]?.replace('*', 'api');
}
