import type { ServerResponse } from 'node:http';
import type { Call } from '../http/call.js';
import { after, type Eventually, Refusal } from '../http/refusal.js';
import type { Telemetry } from '../telemetry/telemetry.js';
import type { Admission } from './upstream.js';

/** With the change feed's own delay, this ends a stream within a second of a revocation. */
const RECHECK_MS = 400;

interface Stream {
  readonly admission: Admission;
  bytesRead: number;
  checking: boolean;
}

/** Passes open tunnels and streams through the pipeline again and again, and cuts those that it would now refuse. */
export class OpenStreams {
  private readonly streams = new Set<Stream>();
  private timer: NodeJS.Timeout | undefined;

  constructor(
    private readonly admit: (call: Call) => Eventually<Admission | Refusal>,
    private readonly telemetry: Telemetry,
  ) {}

  add(admission: Admission, response: ServerResponse): void {
    const { socket } = admission.call;
    if (socket.destroyed) return;
    const stream: Stream = { admission, bytesRead: socket.bytesRead, checking: false };
    this.streams.add(stream);
    response.on('close', () => this.streams.delete(stream));
    this.timer ??= setInterval(() => this.recheckAll(), RECHECK_MS).unref();
  }

  /** For shutdown: these would never end by themselves. */
  closeTunnels(): void {
    for (const { admission } of this.streams) if (admission.call.upgrade) admission.call.socket.destroy();
  }

  private recheckAll(): void {
    for (const stream of this.streams) if (!stream.checking) this.recheck(stream);
    if (this.streams.size > 0) return;
    clearInterval(this.timer);
    this.timer = undefined;
  }

  private recheck(stream: Stream): void {
    const { call, caller } = stream.admission;
    const recheck = call.socket.bytesRead === stream.bytesRead ? 'idle' : 'active';
    stream.bytesRead = call.socket.bytesRead;
    stream.checking = true;
    const again: Call = { ...call, recheck, sessionEnded: undefined };
    void after(this.admit(again), (result) => {
      stream.checking = false;
      // On an open route the pipeline would let them on as anonymous, but the app still takes them for who they were.
      if (!(result instanceof Refusal) && result.caller.principal.name === caller.principal.name) return;
      if (!this.streams.delete(stream)) return;
      const cause = again.sessionEnded ?? (result instanceof Refusal ? result.reason : 'its credential has ended');
      const reason = `closed an open stream: ${cause}`;
      this.telemetry.audit({ event: 'refusal', reason, requestId: call.id, user: call.user, path: call.path });
      call.socket.destroy();
    });
  }
}
