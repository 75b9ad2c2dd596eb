import { METHODS } from 'node:http';
import { resolve } from 'node:path';
import { z } from 'zod';
import { didYouMean } from '../faults/suggest.js';
import { dnsLabel } from '../resources/names.js';
import { caBundle } from '../settings/ca-bundle.js';
import { sources } from '../settings/sources.js';
import { converted, parseHttpUrl, positiveDuration, word } from '../settings/values.js';
import { checkCluster, clusterSettings } from './cluster.js';
import { hostName } from './host-name.js';
import { patternFault, patternFaultInUrl } from './path-patterns.js';

const DEFAULT_TIMEOUT_MS = 60_000;

const urlPath = z.string().superRefine((path, context) => {
  const message = patternFault(path) ?? literalPathFault(path);
  if (message) context.addIssue({ code: 'custom', message });
});

function literalPathFault(path: string): string | undefined {
  if (!path.startsWith('/')) return 'must start with "/"';
  if (/[?#]/.test(path)) return 'takes no wildcard or query; a path covers all that lies below it';
  return /\/\.\.?(\/|$)/.test(path) ? 'may not have a "." or ".." segment' : undefined;
}

const exactName = word.refine(
  (name) => name !== '*',
  'has no wildcard; write "allow: authenticated" to admit every user',
);

const review = z.strictObject({
  namespace: dnsLabel.optional().describe('Default: cluster-wide.'),
  group: z.string().optional().describe("The resource's API group. Default: the core one."),
  resource: word,
  subresource: word.optional(),
  name: word.optional(),
  verb: word.optional().describe("Default: taken from the request's method."),
});
export type ReviewSettings = z.output<typeof review>;

const allowed = z
  .strictObject({
    users: z.array(exactName).optional().describe('User names.'),
    groups: z.array(exactName).optional().describe('Groups, from providers or manifests.'),
    emailDomains: z.array(exactName.pipe(hostName())).optional().describe('Whole domains of verified addresses.'),
    review: review.optional().describe('Whoever RBAC allows this action.'),
  })
  .refine((it) => Object.keys(it).length > 0, {
    error: 'needs users, groups, emailDomains or review',
    // A misspelt key has been reported already.
    when: ({ issues }) => issues.length === 0,
  });

const allow = z.union([z.enum(['anyone', 'authenticated']), allowed]);
export type Allow = z.output<typeof allow>;

const method = z.string().transform(
  converted((text) => {
    if (!METHODS.includes(text.toUpperCase())) throw new Error(`is not an HTTP method${didYouMean(text, METHODS)}`);
    return text.toUpperCase();
  }),
);

const rule = z.strictObject({
  path: urlPath
    .default('/')
    .describe('The whole path, from the root, with no patterns. It covers all that lies below it.'),
  methods: z.array(method).min(1, 'needs a method').optional().describe('Default: all. GET includes HEAD.'),
  allow: allow.describe('Who may pass: anyone, authenticated, or those who meet any one of the listed conditions.'),
  timeout: positiveDuration.optional().describe("Overrides the upstream's."),
});
export type RuleSettings = z.output<typeof rule> & { readonly label: string };

/** Where to connect. The path of an HTTP URL is a mount point, as in oauth-proxy. */
function parseUpstreamUrl(text: string): { origin: string; socketPath?: string; mount?: string } {
  const socket = /^unix:(?:\/\/)?(.+)$/.exec(text)?.[1];
  if (socket) return { origin: 'http://localhost', socketPath: resolve(sources().folder, socket) };
  if (!/^https?:\/\//i.test(text)) throw new Error('expected a URL that starts with http://, https:// or unix:');
  const { origin, pathname, search, hash } = parseHttpUrl(text);
  if (search || hash) throw new Error('the URL must have no query or fragment');
  const fault = patternFaultInUrl(text);
  if (fault) throw new Error(fault);
  return { origin, mount: pathname === '/' ? undefined : pathname };
}

const origin = z.string().transform(converted((text) => parseHttpUrl(text).origin));

export const upstreamSettings = z
  .strictObject({
    url: z
      .string()
      .transform(converted(parseUpstreamUrl))
      .optional()
      .describe('http://…, https://… or unix:/path/to.sock. Absent: Postern only checks requests for a front proxy.'),
    host: hostName(/^\*\./).optional().describe('Serve only this host name, or "*." and a domain. Default: any.'),
    path: urlPath.optional().describe('The mount point. The longest wins, and it is not stripped. Default: /.'),
    ca: caBundle('server').optional().describe('Trust these CAs for an https upstream, instead of the public ones.'),
    timeout: positiveDuration.optional().describe('How long the app may take to start a reply. Default: 60s.'),
    passHostHeader: z.boolean().default(true).describe("Send the client's Host header, rather than the URL's."),
    reuseConnections: z
      .boolean()
      .default(true)
      .describe('Set it to false for an app that may leave a request body unread: each request gets a new connection.'),
    passGroups: z.array(word).optional().describe('Tell the app of these groups only. A final * matches any ending.'),
    assertion: z
      .union([z.boolean(), z.strictObject({ audience: word.describe("Default: the URL's origin.") })])
      .default(false)
      .describe('Send X-Postern-Assertion, a signed JWT that says who is calling.'),
    allowedOrigins: z.array(origin).default([]).describe('Other sites that may open WebSockets with a cookie.'),
    kubernetes: clusterSettings.optional().describe('The upstream is an API server, on which Postern impersonates.'),
    rules: z.array(rule).optional().describe('The first match wins; no match is refused. Default: any signed-in user.'),
  })
  .refine(({ url, path }) => !url?.mount || !path || url.mount.replace(/\/$/, '') === path.replace(/\/$/, ''), {
    path: ['url'],
    error: 'has a path that differs from "path"; Postern forwards paths unchanged, so give it once',
  })
  .superRefine(checkCluster)
  .transform(({ url, path = url?.mount ?? '/', rules, timeout = DEFAULT_TIMEOUT_MS, ...rest }) => {
    const name = `${rest.host ?? ''}${path}`;
    const labelled: RuleSettings[] = rules?.map((it, at) => ({ ...it, label: `rules[${at}] of upstream ${name}` })) ?? [
      { path: '/', allow: 'authenticated', label: `the default rule of upstream ${name}` },
    ];
    return { ...rest, name, url, path, timeout, rules: labelled };
  });
export type UpstreamSettings = z.output<typeof upstreamSettings>;
