import { type Logger, pino } from 'pino';

export interface LogSettings {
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
  if (format === 'json') return pino(options);
  return pino(options, { write: (line: string) => process.stdout.write(readable(line)) });
}

function readable(line: string): string {
  const { time, level, msg, audit: _audit, event: _event, ...fields } = JSON.parse(line) as Record<string, unknown>;
  // JSON's quoting keeps a user's line breaks and terminal codes from acting as such.
  const details = Object.entries(fields).map(([key, value]) => ` ${key}=${JSON.stringify(value)}`);
  const message = String(msg).replace(/\p{Cc}/gu, ' ');
  return `${String(time).slice(11, 19)} ${String(level).padEnd(5)} ${message}${details.join('')}\n`;
}
