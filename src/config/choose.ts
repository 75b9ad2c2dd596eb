import { resolve } from 'node:path';
import { Snapshot } from '../files/snapshot.js';
import type { Invocation } from './arguments.js';
import type { Config } from './schema.js';

export const SIDECAR_FLAG = /^--?(provider|client-id|authority-url|openshift-[\w-]+)(=|$)/;
const VARIABLE =
  /^(POSTERN_(PROVIDER|CLIENT_ID|AUTHORITY_URL|OPENSHIFT_(SERVICE_ACCOUNT|SAR))|OAUTH2_PROXY_CLIENT_ID)$/;

/** Loads a sidecar's config or any other, and only the code that reads that kind. Throws a `FaultError`. */
export async function loadAnyConfig(invocation: Invocation, files: Snapshot = new Snapshot()): Promise<Config> {
  if (isSidecar(invocation, files)) return (await import('./oauth-proxy/load.js')).loadSidecarConfig(invocation, files);
  return (await import('./load.js')).loadConfig(invocation, files);
}

/** Whether the first line that is no comment assigns with `=`, as no YAML mapping does. */
function looksLikeToml(text: string): boolean {
  const first = text.split('\n').find((line) => !/^\s*(#|$)/.test(line));
  return /^\s*["']?[\w-]+["']?\s*=/.test(first ?? '');
}

/** Beside a YAML file no variable decides, since that file may name any variable for a secret of its own. */
function isSidecar({ args, env, cwd }: Invocation, files: Snapshot): boolean {
  if (args.some((arg) => SIDECAR_FLAG.test(arg))) return true;
  const at = args.findLastIndex((arg) => /^--?config(=|$)/.test(arg));
  const file = at < 0 ? env.POSTERN_CONFIG : (/=(.*)/s.exec(args[at] ?? '')?.[1] ?? args[at + 1]);
  if (!file) return Object.keys(env).some((name) => env[name] && VARIABLE.test(name));
  try {
    return looksLikeToml(files.read(resolve(cwd, file)));
  } catch {
    // Loading the config reports it.
    return false;
  }
}
