import { Refusal } from '../http/refusal.js';
import { Relay } from '../proxy/forward.js';
import type { ReplyHead } from '../proxy/transport/messages.js';
import { isProxied, requestedAction } from './request.js';

const CREDENTIAL_REFUSED = new Refusal(
  'bad_gateway',
  "The cluster does not accept Postern's own credential. Your sign-in is good; ask your administrator to renew Postern's.",
  'the cluster answered 401 to the token or certificate in the kubernetes block',
);

/** Relays a request that carries Postern's credential. A 401 is then about that one, and must not sign the user out. */
export class ImpersonatingRelay extends Relay {
  override onHead(head: ReplyHead): void {
    const { call } = this.admission;
    if (head.status === 401 && !isProxied(requestedAction(call))) {
      this.exchange?.cancel();
      this.progress.failed(call, this.response, CREDENTIAL_REFUSED);
    } else super.onHead(head);
  }
}
