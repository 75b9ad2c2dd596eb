import type { Writable } from 'node:stream';
import { type Logger, pino } from 'pino';
import { escapeControls } from './terminal-text.js';

/** How much may wait for a reader that is slow or stuck. */
const MAX_BACKLOG = 4 * 2 ** 20;

interface LogSettings {
  readonly level: 'debug' | 'info' | 'warn' | 'error' | 'silent';
  readonly format: 'json' | 'pretty';
}

export function createLog({ level, format }: LogSettings): Logger {
  const options = {
    level,
    base: undefined,
    timestamp: pino.stdTimeFunctions.isoTime,
    formatters: { level: (label: string) => ({ level: label }) },
  };
  const send = withoutWaiting(process.stdout, (lines) =>
    log.error({ lines }, 'dropped log lines that could not be written in time'),
  );
  // JSON escapes only the C0 controls, and a terminal obeys others too.
  const write = (line: string): void => send(escapeControls(format === 'json' ? line : readable(line)));
  const log = pino(options, { write });
  return log;
}

/**
 * Never holds up a request: lines are dropped instead, and `report` is told how many once writing works again. Each
 * line is a write of its own, so that those of workers which share a pipe do not mingle.
 */
export function withoutWaiting(output: Writable, report: (dropped: number) => void): (line: string) => void {
  const waiting: string[] = [];
  let [backlog, dropped] = [0, 0];
  const write = (line: string): void => {
    output.write(line, (error) => {
      if (error) dropped++;
      for (let next: string | undefined; output.writableLength === 0 && waiting.length > 0; write(next)) {
        next = waiting.shift() as string;
        backlog -= next.length;
      }
      if (error || dropped === 0 || waiting.length > 0) return;
      const count = dropped;
      dropped = 0;
      report(count);
    });
  };
  return (line) => {
    if (output.writableLength === 0 && waiting.length === 0) write(line);
    else if (backlog + line.length > MAX_BACKLOG) dropped++;
    else {
      backlog += line.length;
      // A copy, because the line is made of slices, each of which would keep a whole header in memory.
      waiting.push(Buffer.from(line).toString());
    }
  };
}

function readable(line: string): string {
  const { time, level, msg, audit: _audit, event: _event, ...fields } = JSON.parse(line) as Record<string, unknown>;
  // JSON's quoting keeps a user's line breaks and terminal codes from acting as such.
  const details = Object.entries(fields).map(([key, value]) => ` ${key}=${JSON.stringify(value)}`);
  const message = String(msg).replace(/\p{Cc}/gu, ' ');
  return `${String(time).slice(11, 19)} ${String(level).padEnd(5)} ${message}${details.join('')}\n`;
}
