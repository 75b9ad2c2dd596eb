import { formatAddress, isEveryInterface } from '../config/listen.js';
import type { Config } from '../config/schema.js';
import type { Handler, Refuse } from '../http/routes.js';
import type { Pipeline } from '../proxy/pipeline.js';

/** A config whose listeners have their ports, and whose public URL is known. */
export type RunningConfig = Config & { readonly publicUrl: string };

/** @param listen The listeners that are open, which a reload cannot change. */
export function runningConfig(config: Config, listen: Config['listen']): RunningConfig {
  const { host, port = 0 } = listen.https ?? listen.http ?? {};
  const everywhere = isEveryInterface(host);
  const address = formatAddress({ host: everywhere ? 'localhost' : host, port });
  const { origin } = new URL(`${listen.https ? 'https' : 'http'}://${address}`);
  const guessed =
    everywhere && !config.publicUrl && !config.sidecar
      ? [`publicUrl is not set, so links and OAuth callbacks use ${origin}`]
      : [];
  return { ...config, listen, publicUrl: config.publicUrl ?? origin, warnings: [...config.warnings, ...guessed] };
}

/** All that one version of the config comes to. A reload builds a new one, and swaps it in whole. */
export interface Site {
  readonly pipeline: Pipeline;
  /** Whether Postern answers a path itself, with `routes`. */
  claims(path: string): boolean;
  readonly routes: Handler;
  /** What `/healthz` and `/readyz` follow. Default: `/oauth`. */
  readonly probePrefix?: string;
  readonly refuse: Refuse;
  /** The CAs, as PEM, whose client certificates the HTTPS listener asks for. */
  readonly clientCAs: readonly string[];
  /** What `listen.api` serves, with the certificate that it shows and the client CAs that it accepts. */
  readonly api?: {
    readonly routes: Handler;
    readonly cert: string;
    readonly key: string;
    readonly clientCAs: readonly string[];
  };
  /** Lets requests under way finish. */
  close(): Promise<void>;
}

/** What outlives a reload, such as the store, and builds each site. */
export interface Foundation {
  build(config: RunningConfig): Promise<Site>;
  /** Ends for good the sessions and tokens that the newest site no longer accepts. It never throws. */
  revokeRemoved?(): Promise<void>;
  /** Why this process should get no traffic now, in words that anyone may see. */
  readonly problem?: string;
  /** Calls `listener` when the store has been read anew, as after a restore. */
  onStoreReset?(listener: () => void): void;
  /** Reads the keys that are kept in the store again. The site must then be built anew. */
  reloadKeys?(config: RunningConfig): Promise<void>;
  /** Ends the access API's open watches, which would otherwise hold up a shutdown. */
  endWatches?(): void;
  close(): Promise<void>;
}
