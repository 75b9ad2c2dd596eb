import { z } from 'zod';
import { TrustedProxies } from '../http/trusted-proxies.js';
import { converted, duration, parseHttpUrl } from '../settings/values.js';
import { limitSettings } from './limits.js';
import { listenSettings, tlsSettings } from './listen.js';
import { sessionSettings } from './session.js';

/** With no slash at the end. */
const publicUrl = z.string().transform(
  converted((text) => {
    const { origin, pathname, search, hash } = parseHttpUrl(text);
    if (search || hash) throw new Error('the URL must have no query or fragment');
    return origin + pathname.replace(/\/+$/, '');
  }),
);

const addressRange = z.string().transform(converted((range) => new TrustedProxies([range]) && range));

/** The settings that a sidecar has too. They are apart so that it starts without the schemas of all the others. */
export const COMMON_SETTINGS = {
  publicUrl: publicUrl.optional().describe('The address at which people reach Postern. Default: the listen address.'),
  listen: listenSettings.prefault({}).describe('Addresses to listen on.'),
  tls: tlsSettings.prefault({}).describe('Certificates for the HTTPS and API listeners.'),
  workers: z.int().min(1, 'must be at least 1').max(256).default(1).describe('How many processes serve requests.'),
  trustedProxies: z.array(addressRange).default([]).describe('Peers whose X-Forwarded-* headers are believed.'),
  limits: limitSettings.prefault({}).describe("Limits on clients' connections, for each process."),
  session: sessionSettings.prefault({}).describe("Browsers' sessions."),
  log: z
    .strictObject({
      level: z.enum(['debug', 'info', 'warn', 'error', 'silent']).default('info').describe('The least that is logged.'),
      format: z.enum(['json', 'pretty']).default('json').describe('JSON lines, or text for people.'),
      access: z.boolean().default(false).describe('Log every request.'),
    })
    .prefault({})
    .describe('Logs, which go to standard output.'),
  shutdown: z
    .strictObject({
      delay: duration.prefault('2s').describe('After SIGTERM, how long to keep serving while not ready.'),
      timeout: duration.prefault('25s').describe('Then, how long requests under way may take to finish.'),
    })
    .prefault({})
    .describe('How Postern stops.'),
};
