import { Snapshot } from '../files/snapshot.js';
import type { Invocation } from './arguments.js';
import { isSidecar } from './oauth-proxy/detect.js';
import type { Config } from './schema.js';

/** Loads a sidecar's config or any other, and only the code that reads that kind. Throws a `FaultError`. */
export async function loadAnyConfig(invocation: Invocation, files: Snapshot = new Snapshot()): Promise<Config> {
  if (isSidecar(invocation, files)) return (await import('./oauth-proxy/load.js')).loadSidecarConfig(invocation, files);
  return (await import('./load.js')).loadConfig(invocation, files);
}
