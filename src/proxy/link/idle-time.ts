import type { ReplyHead } from './exchange.js';
import { isBodiless } from './reply-reader.js';

/** Shorter than common servers' idle limits (gunicorn's is 2 s), unless the upstream announces its own. */
const DEFAULT_MS = 1500;
const LONGEST_MS = 600_000;
/** Postern closes this long before the upstream has said that it will. */
const MARGIN_MS = 2000;

/** How long a connection may wait for another request after this reply, in milliseconds. Zero: it must be closed. */
export function idleTimeAfter({ status, headers, keepsAlive }: ReplyHead): number {
  if (!keepsAlive) return 0;
  // An app that announces a body where none may be might also send it, and it would pass for the next reply.
  if (isBodiless(status) && (Number(headerOf(headers, 'content-length')) || headerOf(headers, 'transfer-encoding')))
    return 0;
  const hint = headerOf(headers, 'keep-alive');
  const seconds = hint && /timeout=(\d+)/i.exec(hint)?.[1];
  return seconds ? Math.max(0, Math.min(Number(seconds) * 1000 - MARGIN_MS, LONGEST_MS)) : DEFAULT_MS;
}

function headerOf(headers: readonly string[], wanted: string): string | undefined {
  for (let at = 0; at < headers.length; at += 2) {
    const name = headers[at] as string;
    if (name.length === wanted.length && name.toLowerCase() === wanted) return headers[at + 1];
  }
  return undefined;
}
