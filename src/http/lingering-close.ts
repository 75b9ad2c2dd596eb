import type { ServerResponse } from 'node:http';
import { hasBody } from './call.js';

/** How long a client may stay silent before Postern stops waiting for the rest of its upload. */
const LINGER_MS = 2000;

/**
 * Ends a reply. If the connection is to close after it while the client is still uploading, the rest of the upload is
 * read and discarded first. Closing on unread bytes would reset the connection, and the client could then lose the
 * reply (RFC 9112 section 9.6).
 */
export function endAfterRequestBody(response: ServerResponse, lastChunk?: string): void {
  const request = response.req;
  if (response.shouldKeepAlive || request.complete || !hasBody(request.headers)) {
    response.end(lastChunk);
    return;
  }
  if (lastChunk !== undefined) response.write(lastChunk);
  const timer = setTimeout(() => response.end(), LINGER_MS);
  // A reply in chunks is not complete until it has ended, and its client may go on uploading until it is.
  if (!response.chunkedEncoding) request.on('data', () => timer.refresh());
  request.on('end', () => response.end());
  response.on('close', () => clearTimeout(timer));
  request.resume();
}
