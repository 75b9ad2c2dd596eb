import { z } from 'zod';
import { caBundle } from '../../../settings/ca-bundle.js';
import { optionalReference, secret } from '../../../settings/references.js';
import { converted, positiveDuration, word } from '../../../settings/values.js';
import { checkFilter } from './filter-text.js';
import { ATTRIBUTE_NAME, parseLdapUrl } from './url.js';

const NOT_AN_ATTRIBUTE = 'expected one attribute name, such as cn';

/** OpenShift writes a list that is not set as `[]`, `[""]` or null. */
const attributeList = z
  .array(z.string().refine((name) => name === '' || ATTRIBUTE_NAME.test(name), NOT_AN_ATTRIBUTE))
  .nullish()
  .transform((names) => names?.filter(Boolean) ?? []);

const attributes = z.strictObject({
  id: attributeList.describe('What identifies the person for good. Default: dn.'),
  preferredUsername: attributeList.describe('The user name. Without it, the encoded id is the name.'),
  name: attributeList.describe('The full name.'),
  email: attributeList.describe('The e-mail address.'),
});

const groups = z.strictObject({
  from: z
    .enum(['search', 'memberOf'])
    .default('search')
    .describe("Search for groups that list the user, or follow the user's memberOf attribute."),
  baseDN: word.optional().describe('Only groups below this entry count. Default: the top of the tree in the URL.'),
  filter: word.transform(converted(checkFilter)).optional().describe('Only groups that match this count.'),
  nameAttribute: z
    .string()
    .regex(ATTRIBUTE_NAME, NOT_AN_ATTRIBUTE)
    .default('cn')
    .describe("The attribute that holds a group's name, or dn."),
  nested: z.boolean().default(true).describe('Include the groups that those groups are in.'),
});

export const ldapSettings = z
  .strictObject({
    url: z.string().transform(converted(parseLdapUrl)).describe('ldap[s]://host:port/baseDN?attribute?scope?filter'),
    bindDN: z.string().default('').describe('Who searches the directory. Default: anonymous.'),
    bindPassword: optionalReference(secret('bindPassword')).describe('The password of bindDN.'),
    insecure: z.boolean().default(false).describe('Use ldap:// without StartTLS. Passwords travel in clear.'),
    ca: optionalReference(caBundle('server')).describe(
      "Who may sign the server's certificate. Default: the public CAs.",
    ),
    timeout: positiveDuration.prefault('10s').describe('The longest that one look-up or password check may take.'),
    attributes: attributes.optional().describe('Where the parts of an identity are. The first with a value counts.'),
    groups: groups.optional().describe("Where the user's groups are. Without it, none are read."),
  })
  .superRefine(({ bindDN, bindPassword }, context) => {
    // A bind with a name and no password succeeds as anonymous (RFC 4513, section 5.1.2).
    if (Boolean(bindDN) === Boolean(bindPassword)) return;
    const [missing, given] = bindDN ? ['bindPassword', 'bindDN'] : ['bindDN', 'bindPassword'];
    context.addIssue({ code: 'custom', path: [missing], message: `is required with ${given}` });
  });

export type LdapSettings = z.output<typeof ldapSettings>;
export type AttributeSettings = z.output<typeof attributes>;
export type GroupSettings = z.output<typeof groups>;
