import type { ServerResponse } from 'node:http';
import { abortConnection } from '../http/abort.js';
import type { Call } from '../http/call.js';
import { after, type Eventually, Refusal } from '../http/refusal.js';
import type { Telemetry } from '../telemetry/telemetry.js';
import type { Admission } from './upstream.js';

/** With the change feed's own delay, this ends a stream within a second of a revocation. */
const RECHECK_MS = 400;
/** Streams take turns in this many groups, so that thousands of them hold up no request for long. */
const GROUPS = 8;

interface Stream {
  /** A copy, so that what later checks learn stays out of the request's own log line. */
  readonly call: Call;
  readonly user: string;
  readonly group: Set<Stream>;
  bytesRead: number;
  checking: boolean;
}

/** Passes open tunnels and streams through the pipeline again and again, and cuts those that it would now refuse. */
export class OpenStreams {
  private readonly groups = Array.from({ length: GROUPS }, () => new Set<Stream>());
  private added = 0;
  private timer: NodeJS.Timeout | undefined;

  constructor(
    private readonly admit: (call: Call) => Eventually<Admission | Refusal>,
    private readonly telemetry: Telemetry,
  ) {}

  add({ call, caller }: Admission, response: ServerResponse): void {
    if (call.socket.destroyed) return;
    const group = this.groups[this.added++ % GROUPS] as Set<Stream>;
    const { bytesRead } = call.socket;
    const stream: Stream = { call: { ...call }, user: caller.principal.name, group, bytesRead, checking: false };
    group.add(stream);
    response.on('close', () => group.delete(stream));
    this.timer ??= this.startTimer();
  }

  /** For shutdown: these would never end by themselves. */
  closeTunnels(): void {
    for (const group of this.groups) for (const { call } of group) if (call.upgrade) call.socket.destroy();
  }

  /** The clock says whose turn it is, so a busy process that misses ticks still reaches every group in time. */
  private startTimer(): NodeJS.Timeout {
    const turnNow = (): number => Math.floor(performance.now() / (RECHECK_MS / GROUPS));
    let done = turnNow();
    const tick = (): void => {
      const due = turnNow();
      for (done = Math.max(done, due - GROUPS); done < due; done++) {
        for (const stream of this.groups[done % GROUPS] ?? []) if (!stream.checking) this.recheck(stream);
      }
      if (this.groups.some(({ size }) => size > 0)) return;
      clearInterval(this.timer);
      this.timer = undefined;
    };
    return setInterval(tick, RECHECK_MS / GROUPS).unref();
  }

  private recheck(stream: Stream): void {
    const { call, user, group } = stream;
    const { bytesRead } = call.socket;
    call.recheck = bytesRead === stream.bytesRead ? 'idle' : 'active';
    call.sessionEnded = undefined;
    stream.bytesRead = bytesRead;
    stream.checking = true;
    const opener = call.user;
    void after(this.admit(call), (result) => {
      stream.checking = false;
      // On an open route the pipeline would let them on as anonymous, but the app still takes them for who they were.
      if (!(result instanceof Refusal) && result.caller.principal.name === user) return;
      if (!group.delete(stream)) return;
      const cause = call.sessionEnded ?? (result instanceof Refusal ? result.reason : 'its credential has ended');
      const reason = `closed an open stream: ${cause}`;
      this.telemetry.audit({ event: 'refusal', reason, requestId: call.id, user: opener, path: call.path });
      abortConnection(call.socket);
    });
  }
}
