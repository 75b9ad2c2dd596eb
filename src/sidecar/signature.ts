import { createHmac } from 'node:crypto';
import type { ServerResponse } from 'node:http';
import type { SignatureKey } from '../config/oauth-proxy/upstreams.js';
import { type Call, hasBody } from '../http/call.js';
import { continueIfExpected } from '../http/expect.js';
import { WITH_PAYLOAD } from '../http/methods.js';
import { Refusal } from '../http/refusal.js';
import { decodeEachByte } from './paths.js';

const SIGNED_HEADERS = [
  ...['content-length', 'content-md5', 'content-type', 'date', 'authorization'],
  ...['x-forwarded-user', 'x-forwarded-email', 'x-forwarded-access-token', 'cookie', 'gap-auth'],
];

const MAX_BODY_MIB = 32;
/** For all requests together, since those on open paths are anyone's. */
const MAX_HELD_BYTES = 128 * 2 ** 20;
let heldBytes = 0;

/** The value of GAP-Signature, for a request that goes to the app with `headers`: names and values, in turn. */
export function gapSignature(
  { algorithm, key }: SignatureKey,
  { method, url, path }: Call,
  headers: readonly string[],
  body: Buffer,
): string {
  const length = body.length > 0 || WITH_PAYLOAD.has(method) ? String(body.length) : '';
  const valuesOf = (name: string): string =>
    name === 'content-length'
      ? length
      : headers.filter((_, at) => at % 2 === 1 && headers[at - 1]?.toLowerCase() === name).join(',');
  const target = decodeEachByte(path) + url.slice(path.length).replace(/^\?$/, '');
  const text = [method, ...SIGNED_HEADERS.map(valuesOf), target].map((line) => `${line}\n`).join('');
  return `${algorithm} ${createHmac(algorithm, key).update(text, 'latin1').update(body).digest('base64')}`;
}

/** The signature precedes the body and covers it, so the body must be held whole. Throws a `Refusal` if it cannot be. */
export async function holdBody(call: Call, response: ServerResponse): Promise<Buffer> {
  const { request, headers } = call;
  if (!hasBody(headers)) return Buffer.alloc(0);
  const checkSize = (size: number): void => {
    if (size <= MAX_BODY_MIB * 2 ** 20) return;
    const message = `The body is larger than ${MAX_BODY_MIB} MiB, the most that Postern can sign. Send less.`;
    throw new Refusal('too_large', message, 'the body is too large for --signature-key');
  };
  checkSize(Number(headers['content-length'] ?? 0));
  continueIfExpected(call, response);
  const chunks: Buffer[] = [];
  let size = 0;
  try {
    for await (const chunk of request.iterator({ destroyOnReturn: false }) as AsyncIterable<Buffer>) {
      size += chunk.length;
      heldBytes += chunk.length;
      checkSize(size);
      if (heldBytes > MAX_HELD_BYTES) {
        throw new Refusal(
          'unavailable',
          'Too many uploads are under way. Try again in a moment.',
          'too many bodies wait to be signed',
        );
      }
      chunks.push(chunk);
    }
    return Buffer.concat(chunks);
  } catch (error) {
    request.resume();
    if (error instanceof Refusal) throw error;
    throw new Refusal('bad_request', 'The body did not arrive whole. Send it again.', 'the client left mid-body');
  } finally {
    const release = (): void => {
      heldBytes -= size;
    };
    if (response.destroyed) release();
    else response.once('close', release);
  }
}
