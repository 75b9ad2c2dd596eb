import { z } from 'zod';
import { TOKEN } from '../../../http/syntax.js';
import { listOf } from '../../../resources/kind.js';
import { caBundle } from '../../../settings/ca-bundle.js';
import { secureUrl, word } from '../../../settings/values.js';
import { unlessBlank } from '../oauth-app.js';

const headerNames = listOf(z.string().toLowerCase().regex(TOKEN, 'must be the name of a header'));

const template = secureUrl
  .refine((url) => !/^[^?]*\$\{/.test(url), 'may have placeholders only in its query')
  .refine(
    (url) => !/\$\{(?!(url|query|server-relative-url)\})/.test(url),
    'has an unknown placeholder; there are url, query and server-relative-url',
  );

export const requestHeaderSettings = z.strictObject({
  loginURL: unlessBlank(template).describe('Where browsers are sent to authenticate.'),
  challengeURL: unlessBlank(template).describe('Where clients that take challenges are sent to authenticate.'),
  ca: caBundle('client').describe("The CA of the authenticating proxy's client certificate."),
  clientCommonNames: listOf(word).describe('The CNs that this certificate may have. Default: any.'),
  headers: headerNames
    .refine((names) => names.length > 0, 'must name at least one header')
    .describe('Headers that hold the id.'),
  preferredUsernameHeaders: headerNames.describe('Headers that hold the user name. Default: the id.'),
  nameHeaders: headerNames.describe('Headers that hold the full name.'),
  emailHeaders: headerNames.describe('Headers that hold the e-mail address.'),
});
export type RequestHeaderSettings = z.output<typeof requestHeaderSettings>;
