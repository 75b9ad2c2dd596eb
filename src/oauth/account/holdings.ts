import { endOf } from '../../authority/local/access-tokens.js';
import { Session, SignIn } from '../../authority/local/records.js';
import type { Call } from '../../http/call.js';
import { Refusal } from '../../http/refusal.js';
import type { Holdings } from '../../pages/account.js';
import type { Principal } from '../../rbac/principal.js';
import { createdAt, manifestOf, type Resource } from '../../resources/kind.js';
import { OAuthAccessToken, OAuthClientAuthorization } from '../../resources/kinds/oauth.js';
import { auditGrant } from '../grants/tokens.js';
import type { OAuthParts } from '../parts.js';

const newestFirst = (a: Resource, b: Resource): number => createdAt(b) - createdAt(a);

/** The sessions, tokens and approvals that are a user's, and not those of an earlier user of the same name. */
export async function holdingsOf({ store, sessions }: OAuthParts, { name: owner, uid }: Principal): Promise<Holdings> {
  const own = <T extends Resource & { userUID: string }>(objects: T[]): T[] =>
    objects.filter(({ userUID }) => userUID === uid).sort(newestFirst);
  const now = Date.now();
  const signIns = new Set(own(await store.list(SignIn, { owner })).map(({ metadata }) => metadata.name));
  const isLive = (session: Session): boolean => signIns.has(session.signIn) && now < sessions.endOf(session);
  return {
    sessions: (await store.list(Session, { owner })).filter(isLive).sort(newestFirst),
    tokens: own(await store.list(OAuthAccessToken, { owner })).filter((token) => now < endOf(token)),
    approvals: own(await store.list(OAuthClientAuthorization, { owner })),
  };
}

/** Ends what the form names, as `session`, `token` or `approval`. A name that is not the user's matches nothing. */
export async function revoke(parts: OAuthParts, call: Call, user: Principal, form: URLSearchParams): Promise<void> {
  const { store, sessions, telemetry } = parts;
  const held = await holdingsOf(parts, user);
  const named = (field: string, { metadata }: Resource): boolean => form.get(field) === metadata.name;

  for (const { metadata } of held.sessions.filter((session) => named('session', session))) {
    await sessions.end(metadata.name);
    telemetry.audit({ event: 'sign-out', reason: 'ended on the account page', requestId: call.id, user: user.name });
  }

  const approval = held.approvals.find((each) => named('approval', each));
  const tokens = held.tokens.filter(
    (token) =>
      named('token', token) ||
      (!manifestOf(token) && (form.has('tokens') || token.clientName === approval?.clientName)),
  );
  const doomed = approval ? [approval, ...tokens] : tokens;
  if (doomed.some(manifestOf)) {
    throw new Refusal(
      'forbidden',
      'Your administrator set this up. Ask them to remove it.',
      'it comes from a manifest',
    );
  }
  await store.transaction(async (writer) => {
    for (const object of doomed) await writer.delete(object, object.metadata.name);
  });
  for (const object of doomed) auditGrant(telemetry, call, object, 'revoked on the account page');
}
