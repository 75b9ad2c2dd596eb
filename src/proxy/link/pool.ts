import { sendWithOthers } from '../batch.js';
import { type Connect, connectorFor, type Endpoint } from './connect.js';
import { Exchange, type Outgoing, type Receiver } from './exchange.js';
import { Link, type Owner } from './link.js';

/** RFC 9110 section 9.2.2 lists PUT and DELETE too, but too many apps' are not safe to repeat. */
const SAFE_TO_REPEAT = new Set(['GET', 'HEAD', 'OPTIONS']);
/** One timer watches the deadlines of all links, so that a request sets none. */
const SWEEP_MS = 100;

/** The connections to one upstream: as many as there are requests under way. */
export class Pool implements Owner {
  private readonly connect: Connect;
  private readonly links = new Set<Link>();
  /** The most recently used comes last. */
  private idle: Link[] = [];
  private readonly repeated = new WeakSet<Exchange>();
  private sweeper: NodeJS.Timeout | undefined;
  private closed = false;

  constructor(endpoint: Endpoint) {
    this.connect = connectorFor(endpoint);
  }

  /** The receiver hears nothing before this has returned. */
  send(request: Outgoing, receiver: Receiver): Exchange {
    const exchange = new Exchange(request, receiver);
    this.place(exchange);
    return exchange;
  }

  /** Lets requests under way finish. */
  close(): void {
    this.closed = true;
    for (const link of this.links) if (link.idle) link.close();
  }

  rested(link: Link): void {
    if (this.closed) link.close();
    else sendWithOthers(() => this.idle.push(link));
  }

  gone(link: Link): void {
    this.links.delete(link);
  }

  failed(exchange: Exchange, error: Error, unanswered: boolean): void {
    const { method, body } = exchange.request;
    // The upstream may have closed a kept-alive connection just as it was used again. The other idle ones are as old.
    if (unanswered && !body && SAFE_TO_REPEAT.has(method) && !this.repeated.has(exchange)) {
      this.repeated.add(exchange);
      this.open(exchange);
    } else exchange.receiver.onError(error);
  }

  /**
   * A link joins the idle ones at the end of one turn of the event loop, and is written to at the end of a later one.
   * So a close or stray bytes that had arrived behind its last reply have been seen by then.
   */
  private place(exchange: Exchange): void {
    const link = this.idle.pop();
    sendWithOthers(() => {
      if (exchange.cancelled) link?.close();
      else if (!link) this.open(exchange);
      else if (link.idle && performance.now() < link.deadline) link.send(exchange);
      else this.place(exchange);
    });
  }

  private open(exchange: Exchange): void {
    try {
      this.links.add(new Link(this.connect, this, exchange));
      this.sweeper ??= setInterval(() => this.sweep(), SWEEP_MS).unref();
    } catch (error) {
      exchange.receiver.onError(error as Error);
    }
  }

  private sweep(): void {
    const now = performance.now();
    for (const link of this.links) if (link.deadline <= now) link.expire();
    this.idle = this.idle.filter((link) => link.idle);
    if (this.links.size > 0) return;
    clearInterval(this.sweeper);
    this.sweeper = undefined;
  }
}
