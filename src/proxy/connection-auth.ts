import type { Socket } from 'node:net';
import type { Pool } from './transport/pool.js';
import type { Admission } from './upstream.js';

/** With these schemes an app signs in the connection, not the request (RFC 4559 section 6). */
const CONNECTION_SCHEMES = /^(ntlm|negotiate|kerberos|nego2)\b/i;

interface PrivatePool {
  readonly owner: string;
  readonly pool: Pool;
}

/** For each client connection, the private pools that stand in for upstreams' shared ones. */
const privatePools = new WeakMap<Socket, Map<Pool, PrivatePool>>();

/**
 * The pool for a request: the upstream's own, unless the caller has used NTLM or Negotiate on this client connection.
 * From then on their requests use private connections, which close with the client's.
 */
export function poolFor(admission: Admission, shared: Pool): Pool {
  const { socket, headers } = admission.call;
  const existing = privatePools.get(socket)?.get(shared);
  if (existing && existing.owner === ownerOf(admission)) return existing.pool;

  const signsInConnection = headers.authorization !== undefined && CONNECTION_SCHEMES.test(headers.authorization);
  // No header of a client may turn reuse back on.
  if (!signsInConnection || shared.reuse === 'never') return shared;

  existing?.pool.close();
  const pool = shared.createPrivatePool();
  poolsOf(socket).set(shared, { owner: ownerOf(admission), pool });
  return pool;
}

/** A front proxy sends several people's requests over one connection, so the connection alone names nobody. */
function ownerOf({ call, caller }: Admission): string {
  return JSON.stringify([call.address, call.user, caller.principal.name]);
}

function poolsOf(socket: Socket): Map<Pool, PrivatePool> {
  const known = privatePools.get(socket);
  if (known) return known;
  const pools = new Map<Pool, PrivatePool>();
  privatePools.set(socket, pools);
  socket.on('close', () => {
    for (const { pool } of pools.values()) pool.close();
  });
  return pools;
}
