import { z } from 'zod';
import { claimMapping } from '../identity/issuer/claims.js';
import { issuerUrl } from '../identity/issuer/discovery.js';
import { isSystemName } from '../rbac/principal.js';
import { dnsLabel } from '../resources/names.js';
import { caBundle } from '../settings/ca-bundle.js';
import { secureUrl, word } from '../settings/values.js';

/** These sign a token for anyone who asks, with any audience. */
const PUBLIC_ISSUERS = [
  'https://token.actions.githubusercontent.com',
  'https://gitlab.com',
  'https://accounts.google.com',
];

const prefix = z.string().refine((text) => !isSystemName(text), 'may not start with "system:"');
const claimValue = z.union([word, z.number(), z.boolean()]).transform(String);

const jwtIssuer = z
  .strictObject({
    // No local user has a colon in their name, but for those that start with "b64:".
    name: dnsLabel
      .refine((name) => name !== 'system' && name !== 'b64', 'is reserved')
      .describe('With a colon, it starts the names of the users and groups of this issuer.'),
    issuer: issuerUrl.describe('Exactly as its tokens spell it.'),
    audiences: z.array(word).min(1, 'must list at least one').describe('A token must be meant for one of these.'),
    ca: caBundle('pinnable-server').optional().describe("The CA of the issuer's certificate. Default: the public CAs."),
    backChannelURL: secureUrl.optional().describe('Where Postern reaches the issuer, if not at its public address.'),
    claims: claimMapping,
    requiredClaims: z
      .record(
        word,
        z.union([claimValue.transform((value) => [value]), z.array(claimValue).min(1, 'must not be empty')]),
      )
      .default({})
      .describe('Each claim must have one of these values. A final * matches any ending.'),
    usernamePrefix: prefix.optional().describe('Default: the name and a colon. With "", a token can be a local user.'),
    groupsPrefix: prefix
      .optional()
      .describe('Default: the name and a colon. With "", a token can be in a local group.'),
  })
  .refine(({ issuer, requiredClaims }) => !PUBLIC_ISSUERS.includes(issuer) || Object.keys(requiredClaims).length > 0, {
    path: ['requiredClaims'],
    message: 'is required, since anyone in the world can get a token from this issuer',
  });
export type JwtIssuerSettings = z.output<typeof jwtIssuer>;

export const jwtIssuers = z
  .array(jwtIssuer)
  .superRefine((entries, context) => {
    for (const field of ['name', 'issuer'] as const) {
      entries.forEach((entry, at) => {
        if (entries.findIndex((other) => other[field] === entry[field]) === at) return;
        context.addIssue({ code: 'custom', path: [at, field], message: 'is listed twice' });
      });
    }
  })
  .default([])
  .describe('Issuers whose JWTs are accepted as bearer tokens.');
