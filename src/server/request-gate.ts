import type { RequestListener } from './upgrade.js';

/** Keeps requests waiting between the moment a listener is bound and the end of the start. */
export class RequestGate {
  private waiting: (() => void)[] | undefined = [];

  before(listener: RequestListener): RequestListener {
    return (request, response) => {
      if (!this.waiting) return listener(request, response);
      this.waiting.push(() => {
        if (!request.socket.destroyed) listener(request, response);
      });
    };
  }

  open(): void {
    const waiting = this.waiting ?? [];
    this.waiting = undefined;
    for (const serve of waiting) serve();
  }
}
