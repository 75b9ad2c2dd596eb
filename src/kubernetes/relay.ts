import type { ServerResponse } from 'node:http';
import { Refusal } from '../http/refusal.js';
import { type Connection, Relay } from '../proxy/forward.js';
import type { Admission, Progress } from '../proxy/upstream.js';
import { isProxied, requestedAction } from './request.js';

const CREDENTIAL_REFUSED = new Refusal(
  'bad_gateway',
  "The cluster does not accept Postern's own credential. Your sign-in is good; ask your administrator to renew Postern's.",
  'the cluster answered 401 to the token or certificate in the kubernetes block',
);

/** Relays a request that carries Postern's credential. A 401 is then about that one, and must not sign the user out. */
export class ImpersonatingRelay extends Relay {
  private refused = false;

  constructor(
    connection: Connection,
    private readonly exchange: { admission: Admission; response: ServerResponse; progress: Progress },
    headers: string[],
  ) {
    super(connection, exchange.admission, headers, exchange.response, exchange.progress);
  }

  override onHeaders(status: number, raw: Buffer[], resume: () => void, statusText: string): boolean {
    const { admission, response, progress } = this.exchange;
    this.refused = status === 401 && !isProxied(requestedAction(admission.call));
    if (!this.refused) return super.onHeaders(status, raw, resume, statusText);
    progress.failed(admission.call, response, CREDENTIAL_REFUSED);
    return true;
  }

  override onData(chunk: Buffer): boolean {
    return this.refused || super.onData(chunk);
  }

  override onComplete(trailers: string[] | null): void {
    if (!this.refused) super.onComplete(trailers);
  }

  override onError(error: Error): void {
    if (!this.refused) super.onError(error);
  }
}
