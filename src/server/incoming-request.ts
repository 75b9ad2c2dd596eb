import { IncomingMessage } from 'node:http';
import { hasBody } from '../http/call.js';

/** Not `h2c`, which would carry further requests past the pipeline. A request that asks for it is served as it is. */
const TUNNELLED = /^(websocket|spdy\/3\.1)$/i;

/**
 * A request that decides for itself whether it is an upgrade. Node.js sets `upgrade` from the headers, and reads it
 * back to choose between its `request` and `upgrade` events. Node.js 20 has no option for that choice.
 */
export class IncomingRequest extends IncomingMessage {
  /** Whether it asks to switch protocols. Node.js then drops the bytes behind it, so its connection must close. */
  declare asksUpgrade: boolean;

  /** The protocol that the client asks to switch to, if Postern tunnels it. HTTP/1.0 has none (RFC 9110 section 7.8). */
  get protocol(): string | undefined {
    if (!this.asksUpgrade || this.httpVersion === '1.0') return undefined;
    const { upgrade } = this.headers;
    return upgrade !== undefined && TUNNELLED.test(upgrade) ? upgrade : undefined;
  }

  /** One with a body is refused as a plain request, since Node.js versions differ on how they hand over its socket. */
  get upgrade(): boolean {
    if (this.method === 'CONNECT') return this.asksUpgrade;
    return this.protocol !== undefined && !hasBody(this.headers);
  }

  set upgrade(asks: boolean) {
    this.asksUpgrade = asks;
  }
}
