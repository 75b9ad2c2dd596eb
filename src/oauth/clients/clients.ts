import { sameSecret } from '../../keys/digests.js';
import { manifestOf } from '../../resources/kind.js';
import { OAuthClient } from '../../resources/kinds/oauth.js';
import { parseAccountUserName } from '../../resources/service-accounts.js';
import { OAuthError } from '../errors.js';
import { type AccountClientOptions, resolveAccountClient } from '../service-accounts/client.js';
import { type BuiltIn, type BuiltInName, builtInClients, plant } from './built-in.js';
import { Guesses } from './guesses.js';

const UNEXPECTED =
  'The authorization server encountered an unexpected condition that prevented it from fulfilling the request.';

export interface Client extends OAuthClient {
  /** It has no secret (RFC 6749 section 2.1). */
  readonly isPublic: boolean;
  checkSecret(secret: string): Promise<boolean>;
}

/** Finds a client of any sort: built in, an OAuthClient, or a service account. */
export class Clients {
  readonly guesses = new Guesses();

  private constructor(
    private readonly options: AccountClientOptions,
    private readonly builtIns: Readonly<Record<BuiltInName, BuiltIn>>,
  ) {}

  static async open(publicUrl: string, options: AccountClientOptions): Promise<Clients> {
    const builtIns = builtInClients(publicUrl);
    await options.store.transaction(async (writer) => {
      for (const [name, builtIn] of Object.entries(builtIns)) await plant(writer, name, builtIn);
    });
    return new Clients(options, builtIns);
  }

  async find(id: string): Promise<Client | undefined> {
    if (parseAccountUserName(id)) return this.findAccount(id);
    if (Object.hasOwn(this.builtIns, id)) return this.builtIn(id as BuiltInName);
    const stored = await this.options.store.get(OAuthClient, id);
    return stored && withSecrets(stored);
  }

  /** One that was deleted comes back, as a new client. */
  async builtIn(name: BuiltInName): Promise<Client> {
    const { store } = this.options;
    const builtIn = this.builtIns[name];
    const client =
      (await store.get(OAuthClient, name)) ?? (await store.transaction((writer) => plant(writer, name, builtIn)));
    // The stored addresses may be those of a replica with another public URL.
    const overridden = manifestOf(client) && client.redirectURIs.length > 0;
    const found = withSecrets(overridden ? client : { ...client, redirectURIs: builtIn.redirectURIs });
    // A manifest that gives such a client no secret does not make it public: nobody can authenticate as it.
    return builtIn.confidential && found.isPublic
      ? { ...found, isPublic: false, checkSecret: async () => false }
      : found;
  }

  private async findAccount(id: string): Promise<Client | undefined> {
    const found = await resolveAccountClient(id, this.options);
    if (found && 'misconfigured' in found) throw new OAuthError('server_error', UNEXPECTED, found.misconfigured);
    return found && { ...found.client, isPublic: false, checkSecret: found.checkSecret };
  }
}

function withSecrets(client: OAuthClient): Client {
  const secrets = [client.secret ?? '', ...client.additionalSecrets].filter(Boolean);
  const isPublic = secrets.length === 0;
  const checkSecret = async (given: string): Promise<boolean> =>
    isPublic ? given === '' : secrets.some((secret) => sameSecret(secret, given));
  return { ...client, isPublic, checkSecret };
}
