import { setTimeout as sleep } from 'node:timers/promises';

const MAX_ATTEMPTS = 4;
const FIRST_PAUSE_MS = 100;
/** No attempt starts later than this after the first, because a client is waiting for the answer. */
const RETRY_WINDOW_MS = 5000;

/**
 * Makes a call that is safe to repeat, and repeats it after a 429, a 5xx or no reply. Gives the outcome of the last
 * attempt.
 */
export async function withRetries(send: () => Promise<Response>): Promise<Response> {
  const deadline = performance.now() + RETRY_WINDOW_MS;
  for (let attempt = 1; ; attempt++) {
    const outcome = send();
    const reply = await outcome.catch(() => undefined);
    if (reply && reply.status !== 429 && reply.status < 500) return reply;

    const backoff = FIRST_PAUSE_MS * 2 ** (attempt - 1);
    const pause = Math.max(backoff, retryAfterOf(reply));
    if (attempt === MAX_ATTEMPTS || performance.now() + pause > deadline) return outcome;
    await sleep(pause);
  }
}

/** How long the server asks to be left alone, in milliseconds. It gives seconds or a date (RFC 9110, section 10.2.3). */
function retryAfterOf(reply: Response | undefined): number {
  const value = reply?.headers.get('retry-after') ?? '';
  if (/^\d+$/.test(value)) return Number(value) * 1000;
  const date = Date.parse(value);
  return Number.isNaN(date) ? 0 : date - Date.now();
}
