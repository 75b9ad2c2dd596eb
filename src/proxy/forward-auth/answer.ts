import { withoutBearerProtocol } from '../../authn/websocket.js';
import type { Cookies } from '../../http/cookies.js';
import type { Admission } from '../upstream.js';

/** Some front proxies keep the client's own header when the answer has none, so these are sent even if empty. */
const ALWAYS = [
  ...['X-Forwarded-User', 'X-Forwarded-Email', 'X-Forwarded-Groups'],
  ...['Impersonate-User', 'Impersonate-Group', 'X-Postern-Assertion'],
];

const answers = new WeakMap<readonly string[], string[]>();

/** The headers of a check that has passed: names and values, in turn. */
export function answerHeaders(admission: Admission, cookies: Cookies): string[] {
  const { identity, call } = admission;
  let lines = answers.get(identity);
  if (!lines) {
    const missing = ALWAYS.filter((name) => !identity.some((line, at) => at % 2 === 0 && line === name));
    lines = [...identity, ...missing.flatMap((name) => [name, '']), 'Cache-Control', 'no-store', 'Content-Length', '0'];
    answers.set(identity, lines);
  }
  // No script can send a Sec- header. So where /oauth/auth is exposed, a page still cannot read HttpOnly cookies by it.
  return call.headers['sec-postern-filter'] ? lines.concat(appsCredentials(admission, cookies)) : lines;
}

/** The headers that may hold a credential, with Postern's taken out. */
function appsCredentials({ call: { headers }, caller: { via } }: Admission, cookies: Cookies): string[] {
  const authorization = via === 'bearer' || via === 'basic' ? undefined : headers.authorization;
  return [
    ...['Cookie', cookies.withoutOwn(headers.cookie ?? '')],
    ...['Authorization', authorization ?? ''],
    ...['Sec-WebSocket-Protocol', withoutBearerProtocol(headers['sec-websocket-protocol'] ?? '')],
  ];
}
