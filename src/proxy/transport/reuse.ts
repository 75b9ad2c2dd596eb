import { SAFE_METHODS, WITH_PAYLOAD } from '../../http/methods.js';
import type { UpstreamRequest } from './messages.js';

/**
 * Who may use a pool's connections after their first request.
 * - `shared`: anyone.
 * - `private`: one caller, on one client connection.
 * - `never`: nobody.
 */
export type Reuse = 'shared' | 'private' | 'never';

export function reuseOf({ reuseConnections }: { readonly reuseConnections: boolean }): Reuse {
  return reuseConnections ? 'shared' : 'never';
}

/**
 * Whether the request carries `Connection: close`, which stops the app from reading an unread body as more requests.
 * Apps commonly ignore the body of a safe method. A DELETE does not carry it, since an app that answers before it has
 * read the body would close in the middle of the upload.
 */
export function asksToClose({ method, body }: UpstreamRequest, reuse: Reuse): boolean {
  if (reuse === 'never') return true;
  if (body) return SAFE_METHODS.has(method);
  return method === 'HEAD' && reuse === 'shared';
}

/**
 * Whether another request may follow this one on its connection. An app may send a body in reply to HEAD, or leave
 * unread a body that it did not expect. Either would be taken for the start of the next message.
 */
export function allowsReuse(request: UpstreamRequest, reuse: Reuse): boolean {
  const hasUnexpectedBody = request.body !== undefined && !WITH_PAYLOAD.has(request.method);
  // On a private connection no other user could get a stray reply, and closing it would end the sign-in.
  if (hasUnexpectedBody && reuse !== 'private') return false;
  return request.upgrade === undefined && !asksToClose(request, reuse);
}

/** RFC 9110 section 9.2.2 allows PUT and DELETE too, but too many apps' are not safe to repeat. */
export function mayRepeat({ method, body }: UpstreamRequest): boolean {
  return !body && SAFE_METHODS.has(method);
}
