import { type Client, ResultCodeError } from 'ldapts';
import { describeError } from '../../../faults/fault.js';
import { Outage } from '../../../faults/outage.js';
import { turns } from '../turns.js';
import { step, withConnection } from './connection.js';
import { Reader } from './reader.js';
import type { LdapSettings } from './settings.js';

const DEPENDENCY = 'the directory';
const MAX_CONNECTIONS = 16;

type Verdict = 'right' | 'wrong' | 'expired' | 'locked';

/** An LDAP server. Each use has a connection of its own, so none is ever stale or bound as someone else. */
export class Directory {
  private readonly turn = turns(DEPENDENCY, MAX_CONNECTIONS);

  constructor(private readonly settings: LdapSettings) {}

  /** Searches as `bindDN`, or anonymously. */
  read<T>(use: (reader: Reader) => Promise<T>): Promise<T> {
    const { bindDN, bindPassword } = this.settings;
    return this.connected(async (client) => {
      if (bindDN) await step(`the bind as ${bindDN}`, client.bind(bindDN, bindPassword));
      return use(new Reader(client));
    });
  }

  async checkPassword(dn: string, password: string): Promise<Verdict> {
    // An empty password makes a bind anonymous, and so a success. Some servers stop reading one at a NUL.
    if (password === '' || password.includes('\0')) return 'wrong';
    return this.connected((client) =>
      step(
        `the bind as ${dn}`,
        client.bind(dn, password).then((): Verdict => 'right', verdictOf),
      ),
    );
  }

  private async connected<T>(use: (client: Client) => Promise<T>): Promise<T> {
    const { url, timeout } = this.settings;
    // The wait for a turn counts, so that a hung server holds nobody longer than the timeout.
    const signal = AbortSignal.timeout(timeout);
    return this.turn(() =>
      withConnection(this.settings, signal, use).catch((error: unknown) => {
        const cause = signal.aborted ? `no answer within ${timeout} ms` : describeError(error);
        throw new Outage(DEPENDENCY, `${url.host}:${url.port}: ${cause}`);
      }),
    );
  }
}

/** The result codes are those of RFC 4511, appendix A. Any other is the server's trouble, not the user's. */
function verdictOf(error: unknown): Verdict {
  if (!(error instanceof ResultCodeError)) throw error;
  // Active Directory gives these two reasons only for a password that is otherwise right.
  if (error.code === 49 && /\bdata (532|773),/.test(error.message)) return 'expired';
  if (error.code === 48 || error.code === 49) return 'wrong';
  // 389 Directory Server, for too many failures and for a deactivated account.
  if (error.code === 19 || error.code === 53) return 'locked';
  throw error;
}
