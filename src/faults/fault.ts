/** One thing that is wrong in what an operator wrote, and where it is. */
export interface Fault {
  /** A file, a flag or an environment variable. */
  readonly source?: string;
  readonly line?: number;
  /** The setting, such as `upstreams[0].url`. */
  readonly setting?: string;
  readonly message: string;
}

export function formatFault({ source, line, setting, message }: Fault): string {
  const place = source && line ? `${source}:${line}` : source;
  // A key may hold a line break, and must not be able to pose as a fault of its own.
  return [place, setting?.replaceAll('\n', ' '), message].filter(Boolean).join(': ');
}

/** Carries every fault that was found, so that the operator can mend them in one go. */
export class FaultError extends Error {
  constructor(readonly faults: readonly Fault[]) {
    super(faults.map(formatFault).join('\n'));
  }
}

/** The message of anything that was thrown, followed by those of its causes. */
export function describeError(error: unknown): string {
  if (!(error instanceof Error)) return String(error);
  const own = error.message || (error as NodeJS.ErrnoException).code || error.name;
  const cause = error.cause instanceof Error ? describeError(error.cause) : '';
  return own.includes(cause) ? own : `${own}: ${cause}`;
}
