import { approvalName, CLIENT_UID } from '../../authority/local/grounds.js';
import type { Principal } from '../../rbac/principal.js';
import { manifestOf } from '../../resources/kind.js';
import { type OAuthClient, OAuthClientAuthorization } from '../../resources/kinds/oauth.js';
import type { Reader, Writer } from '../../store/store.js';

type Approver = Pick<Principal, 'name' | 'uid'>;

/** What a user has approved for a client. What a namesake of either was given does not count. */
export async function findApproval(
  reader: Reader,
  user: Approver,
  { metadata: client }: OAuthClient,
): Promise<OAuthClientAuthorization | undefined> {
  const approval = await reader.get(OAuthClientAuthorization, approvalName(user.name, client.name));
  if (!approval || approval.userUID !== user.uid || approval.clientName !== client.name) return undefined;
  return (approval.metadata.annotations?.[CLIENT_UID] ?? client.uid) === client.uid ? approval : undefined;
}

/** Adds scopes to a user's approval. One from a manifest cannot grow, so the user is asked about the rest each time. */
export async function approve(
  writer: Writer,
  user: Approver,
  client: OAuthClient,
  scopes: readonly string[],
): Promise<OAuthClientAuthorization> {
  const name = approvalName(user.name, client.metadata.name);
  const stored = await writer.get(OAuthClientAuthorization, name);
  if (stored && manifestOf(stored)) return stored;
  const approval = await findApproval(writer, user, client);
  if (approval) {
    return writer.update(OAuthClientAuthorization, {
      ...approval,
      scopes: [...new Set([...approval.scopes, ...scopes])],
    });
  }
  await writer.delete(OAuthClientAuthorization, name);
  return writer.create(OAuthClientAuthorization, {
    metadata: { name, annotations: { [CLIENT_UID]: client.metadata.uid ?? '' } },
    clientName: client.metadata.name,
    userName: user.name,
    userUID: user.uid ?? '',
    scopes: [...scopes],
  });
}
