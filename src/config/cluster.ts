import { z } from 'zod';
import { keyMismatch } from '../settings/pem.js';
import { secret } from '../settings/references.js';
import { isLoopback } from '../settings/values.js';
import { certificateChain, privateKey } from './listen.js';

const token = secret('token')
  .transform((text) => text.trim())
  .refine((text) => /^[\x21-\x7e]+$/.test(text), 'must be one token, with no spaces');

/** The credential with which Postern impersonates its users on a cluster. */
export const clusterSettings = z
  .strictObject({
    token: token.optional().describe("Postern's own token. A file is read again when it changes."),
    cert: certificateChain.optional().describe("Or Postern's own client certificate."),
    key: privateKey.optional().describe('Its private key.'),
  })
  .superRefine(({ token, cert, key }, context) => {
    if (token ? cert || key : !cert || !key) {
      context.addIssue({ code: 'custom', message: 'needs either token, or cert and key' });
    } else if (cert && key) {
      const mismatch = keyMismatch(cert, key, 'cert');
      if (mismatch) context.addIssue({ code: 'custom', path: ['key'], message: mismatch });
    }
  });

interface ClusterEntry {
  readonly kubernetes?: unknown;
  readonly url?: { readonly origin: string; readonly socketPath?: string; readonly mount?: string };
  readonly path?: string;
  readonly assertion?: unknown;
}

/** What a `kubernetes` block asks of the rest of its upstream. */
export function checkCluster({ kubernetes, url, path, assertion }: ClusterEntry, context: z.RefinementCtx): void {
  if (!kubernetes) return;
  const fault = (key: string, message: string): void => context.addIssue({ code: 'custom', path: [key], message });
  const address = url?.origin && !url.socketPath ? new URL(url.origin) : undefined;
  if (!address || (address.protocol === 'http:' && !isLoopback(address.hostname))) {
    fault('url', "must be the API server's https:// address, since Postern's credential is sent there");
  }
  if ((path ?? url?.mount ?? '/') !== '/') {
    fault(path ? 'path' : 'url', 'a cluster cannot be mounted under a path; give it a host of its own');
  }
  if (assertion) fault('assertion', 'has no use in front of a cluster');
}
