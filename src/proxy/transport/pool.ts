import { sendWithOthers } from '../batch.js';
import { type Connect, connectorFor, type Endpoint } from './connect.js';
import type { Connection } from './connection.js';
import { type ConnectionSource, Exchange } from './exchange.js';
import { LateBodyConnection } from './late-body-connection.js';
import type { ReplyHandler, UpstreamRequest } from './messages.js';
import type { Reuse } from './reuse.js';
import { UndiciConnection } from './undici-connection.js';

/**
 * The connections to one upstream: as many as there are requests under way, and those that wait for another.
 *
 * undici's own `Pool` cannot be used, since it does not say which connection carries a request, and lets nobody take
 * one out of use once the reply has come.
 */
export class Pool implements ConnectionSource {
  /** The most recently used comes last. */
  private readonly idle: Connection[] = [];
  private closed = false;

  constructor(
    private readonly endpoint: Endpoint,
    readonly reuse: Reuse = 'shared',
    private readonly connect: Connect = connectorFor(endpoint),
  ) {}

  send(request: UpstreamRequest, handler: ReplyHandler): Exchange {
    return new Exchange(request, handler, this);
  }

  /** A pool to the same upstream, whose connections never mix with this one's. */
  createPrivatePool(): Pool {
    return new Pool(this.endpoint, 'private', this.connect);
  }

  /** Closes the idle connections now, and the others when their requests have finished. */
  close(): void {
    this.closed = true;
    for (const connection of this.idle.splice(0)) connection.close();
  }

  acquire(lateBody: boolean): Connection {
    // A private pool's request must use the connection that holds the sign-in, even if its headers then wait.
    if (lateBody && this.reuse !== 'private') return new LateBodyConnection(this.connect, this.reuse);
    return this.idle.pop() ?? this.open();
  }

  open(): Connection {
    return new UndiciConnection(this.connect, this.reuse, (connection) => this.forget(connection));
  }

  /**
   * The connection becomes idle at the end of this turn of the event loop, and undici waits for the end of another
   * before it writes to it. So a close or stray bytes that had arrived behind the last reply have been seen by then.
   */
  release(connection: Connection): void {
    sendWithOthers(() => {
      if (connection.reusable && !this.closed) this.idle.push(connection);
      else connection.close();
    });
  }

  private forget(connection: Connection): void {
    const at = this.idle.indexOf(connection);
    if (at >= 0) this.idle.splice(at, 1);
  }
}
