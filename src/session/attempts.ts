import { randomBytes } from 'node:crypto';
import { deflateRawSync, inflateRawSync } from 'node:zlib';
import type { Cookies } from '../http/cookies.js';
import { type RouteContext, setCookie } from '../http/routes.js';
import type { Attempt } from '../identity/provider.js';
import { sha256 } from '../keys/digests.js';

const LIFETIME_MS = 30 * 60_000;
/** Browsers keep 4096 bytes of one cookie, and servers in front often take 8 KiB of them all. */
const MAX_BYTES = 3800;
const MAX_PENDING = 8;

type Secrets = Omit<Attempt, 'redirectUri'>;

/**
 * Sign-ins that have gone to a provider and not yet returned. Each has a cookie of its own, so tabs do not disturb
 * each other, and anonymous visitors cost the server nothing. The cookie holds a random secret, from which the
 * state, nonce and verifier are derived, and the return address, which is checked again when it is used.
 */
export class Attempts {
  constructor(private readonly cookies: Cookies) {}

  begin(context: RouteContext, provider: string, returnTo: string): Secrets {
    const { call } = context.env;
    const secret = `${Date.now().toString(36)}~${randomBytes(24).toString('base64url')}`;
    const secrets = derive(secret, provider);
    // An address too long for a cookie loses its query.
    const packed = [returnTo, returnTo.replace(/[?#].*/s, ''), '/'].map((target) =>
      deflateRawSync(target).toString('base64url'),
    );
    const value = `${secret}.${packed.find((target) => target.length < MAX_BYTES - 200)}`;

    // The oldest are kept longest: they are people's tabs, and a page that polls adds only new ones.
    const pending = this.cookies.own(call).filter(([name]) => name.startsWith(this.cookies.attemptPrefix));
    pending.sort(([, a], [, b]) => (a < b ? -1 : 1));
    const size = (): number => pending.reduce((sum, pair) => sum + pair.join('=').length, value.length);
    while (pending.length >= MAX_PENDING || (pending.length > 0 && size() > MAX_BYTES)) {
      const [[name] = ['']] = pending.splice(Math.floor(pending.length / 2), 1);
      setCookie(context, this.cookies.serialize(call, name, '', 0));
    }
    setCookie(context, this.cookies.serialize(call, this.nameOf(secrets.state), value, LIFETIME_MS));
    return secrets;
  }

  /** Spends the attempt that `state` names. Nothing if this browser did not begin it, or did too long ago. */
  finish(context: RouteContext, provider: string, state: string): (Secrets & { returnTo?: string }) | undefined {
    const { call, outgoing } = context.env;
    const name = this.nameOf(state);
    const [secret = '', packed = ''] = this.cookies.values(call, name)[0]?.split('.') ?? [];
    const secrets = derive(secret, provider);
    if (secrets.state !== state || !(Date.now() < Number.parseInt(secret, 36) + LIFETIME_MS)) return undefined;
    const removal = this.cookies.serialize(call, name, '', 0);
    setCookie(context, removal);
    // A refusal is written without the context's headers.
    outgoing.setHeader('set-cookie', removal);
    return { ...secrets, returnTo: unpack(packed) };
  }

  private nameOf(state: string): string {
    return this.cookies.attemptPrefix + state.slice(0, 10);
  }
}

/** The provider counts, so that one provider's answer cannot be passed off as another's. */
function derive(secret: string, provider: string): Secrets {
  const hash = (purpose: string): string => sha256(`${purpose}\n${provider}\n${secret}`);
  return { state: hash('state'), verifier: hash('verifier'), nonce: hash('nonce') };
}

function unpack(packed: string): string | undefined {
  try {
    return inflateRawSync(Buffer.from(packed, 'base64url'), { maxOutputLength: 65_536 }).toString();
  } catch {
    return undefined;
  }
}
