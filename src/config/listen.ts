import { z } from 'zod';
import { caBundle } from '../settings/ca-bundle.js';
import { keyMismatch, parseCertificates, parsePrivateKey } from '../settings/pem.js';
import { content } from '../settings/references.js';
import { converted } from '../settings/values.js';

export interface Address {
  /** Absent: every interface. */
  readonly host?: string;
  readonly port: number;
}

export const DEFAULT_HTTP: Address = { host: '127.0.0.1', port: 4180 };
export const DEFAULT_HTTPS: Address = { port: 8443 };

/** `host:port`, `[ipv6]:port` or `:port`. Empty text turns a listener off. */
function parseAddress(text: string): Address | undefined {
  if (text === '') return undefined;
  const [, ipv6, name, port] = /^(?:https?:\/\/)?(?:\[([\da-f:.]+)\]|([\w.-]*)):(\d{1,5})$/i.exec(text) ?? [];
  if (port === undefined || Number(port) > 65_535) {
    throw new Error('expected host:port, such as 127.0.0.1:4180, or :4180 for every interface');
  }
  return { host: ipv6 ?? (name || undefined), port: Number(port) };
}

export function formatAddress({ host = '', port }: Address): string {
  return `${host.includes(':') ? `[${host}]` : host}:${port}`;
}

/** Whether a listener's host stands for every interface. */
export function isEveryInterface(host = ''): boolean {
  return host === '' || host === '0.0.0.0' || host === '::';
}

const address = z
  .union([z.string(), z.number()])
  .transform(converted((value) => parseAddress(String(value))))
  .optional();

export const listenSettings = z.strictObject({
  http: address.describe('Plain HTTP. Default: 127.0.0.1:4180, unless HTTPS is on.'),
  https: address.describe('HTTPS. Default: :8443, if there is a certificate and no other main listener.'),
  api: address.describe('The access API, always over TLS. Default: off.'),
  metrics: address.describe('Prometheus metrics, at /metrics. Default: off.'),
});

export const certificateChain = content('Secret', 'tls.crt').transform(converted(parseCertificates));
export const privateKey = content('Secret', 'tls.key').transform(converted(parsePrivateKey));

export const tlsSettings = z
  .strictObject({
    cert: certificateChain.optional().describe("The server's certificate, followed by any intermediates."),
    key: privateKey.optional().describe('Its private key.'),
    clientCA: caBundle('client')
      .optional()
      .describe('Accept client certificates from these CAs: CN is the user, each O a group.'),
  })
  .superRefine(({ cert, key }, context) => {
    if (!cert !== !key) {
      context.addIssue({
        code: 'custom',
        path: [cert ? 'key' : 'cert'],
        message: 'is required: cert and key go together',
      });
    }
    const mismatch = cert && key && keyMismatch(cert, key, 'tls.cert');
    if (mismatch) context.addIssue({ code: 'custom', path: ['key'], message: mismatch });
  });
