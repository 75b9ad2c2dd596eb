import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { z } from 'zod';
import { FaultError, formatFault } from '../../faults/fault.js';
import { type Snapshot, statOf } from '../../files/snapshot.js';
import { bracketedPlaceholderIn, NOT_EXPANDED } from '../../settings/placeholders.js';
import { type Sources, withSources } from '../../settings/sources.js';
import { validate } from '../../settings/validate.js';
import type { Given, Invocation } from '../arguments.js';
import { COMMON_SETTINGS } from '../common.js';
import { conflictsIn } from '../consistency.js';
import { Draft } from '../draft.js';
import { FLAGS } from '../flags.js';
import { forwardAuthSettings } from '../forward-auth.js';
import { applyFlags } from '../overrides.js';
import type { Config, Settings } from '../schema.js';
import { serviceAccountClients, tokenConfig } from '../token-config.js';
import { NOT_FOR_SIDECARS, SIDECAR_FLAGS } from './flags.js';
import { Options } from './options.js';
import { sidecarSettings } from './settings.js';

const MAX_KEY_BYTES = 4096;

/** Translates what oauth-proxy would have been told. Throws a `FaultError` with every fault that it found. */
export async function loadSidecarConfig(invocation: Invocation, files: Snapshot): Promise<Config> {
  const options = await Options.read(invocation, files);
  for (const [name, { inert, help }] of Object.entries(SIDECAR_FLAGS)) {
    if (inert && options.has(name)) options.warn(name, `has no effect. ${help}`);
  }
  for (const name of NOT_FOR_SIDECARS.filter((flag) => options.has(flag))) {
    options.fault(name, 'cannot apply to a sidecar, which keeps no state; set it on the hub');
  }
  warnOfPlaceholders(options);
  const sidecar = await sidecarSettings(options);
  const settings = await commonSettings(options);
  const faults = new Map(options.faults.map((fault) => [formatFault(fault), fault]));
  if (!settings || faults.size > 0) throw new FaultError([...faults.values()]);
  return { ...settings, sidecar, objects: [], env: invocation.env, warnings: [...new Set(options.warnings)] };
}

/** Secrets have a stricter check of their own. Braces mean something else in a regular expression or in HTML. */
function warnOfPlaceholders(options: Options): void {
  for (const [name, { values }] of options.given) {
    if (['SECRET', 'HASH:KEY', 'REGEX', 'HTML'].includes(SIDECAR_FLAGS[name]?.value ?? '')) continue;
    if (values.some(bracketedPlaceholderIn)) options.warn(name, `${NOT_EXPANDED}, so it is used as it stands`);
  }
}

/** What every Postern has is read as in postern.yaml, under oauth-proxy's defaults. */
async function commonSettings(options: Options): Promise<Settings | undefined> {
  const { cwd, env } = options.invocation;
  const draft = new Draft();
  applyFlags(draft, commonFlags(options), options.invocation, options.faults);
  const sources: Sources = {
    folder: cwd,
    env,
    read: (path) => options.files.read(path),
    manifestValue: () => '',
    warn: (message) => options.warnings.push(message),
  };
  const provider = options.has('htpasswd-file')
    ? (await import('../../identity/providers/htpasswd/entry.js')).htpasswdEntry
    : z.never();
  const schema = z.strictObject({
    ...COMMON_SETTINGS,
    identityProviders: z.array(provider).default([]),
    forwardAuth: forwardAuthSettings.prefault({}),
    tokenConfig: tokenConfig.prefault({}),
    serviceAccountClients: serviceAccountClients.prefault({}),
  });
  const result = withSources(sources, () => validate(schema, draft.value));
  options.faults.push(...[...(result.problems ?? []), ...conflictsIn(draft)].map((problem) => draft.locate(problem)));
  if (result.problems) return undefined;
  const { http, https } = result.value.listen;
  if (!http && !https) options.fault('http-address', 'is empty and HTTPS is off, so nothing would listen');
  if (!https) options.ignore(['tls-cert', 'tls-client-ca', 'requestheader-client-ca-file'], 'while HTTPS is off');
  if (!http && !options.isOn('cookie-secure')) options.ignore(['cookie-secure'], 'while only HTTPS is on');
  return { ...result.value, store: cwd, manifests: [], jwtIssuers: [], upstreams: [] };
}

function commonFlags(options: Options): Map<string, Given> {
  const flags = new Map<string, Given>();
  for (const [name, { setting }] of Object.entries(FLAGS)) {
    const { source = `--${name}`, values } = options.given.get(name) ?? {};
    // An empty address turns its listener off.
    const chosen = name.endsWith('-address') && values ? values : options.list(name);
    const applies = (setting || name === 'htpasswd-file') && !NOT_FOR_SIDECARS.includes(name);
    if (applies && chosen.length > 0) flags.set(name, { source, values: chosen });
  }
  if (!options.given.has('https-address') && !options.has('tls-cert')) {
    flags.delete('https-address');
    options.warn('tls-cert', 'is not set, so HTTPS is off; say --https-address= if that is meant');
  }
  if (options.has('cookie-secret-file')) {
    options.ignore(['cookie-secret'], 'beside --cookie-secret-file');
    flags.delete('cookie-secret');
    const key = binaryKey(options);
    if (key) flags.set('cookie-secret', { source: '--cookie-secret-file', values: [key] }).delete('cookie-secret-file');
  } else if (!options.has('cookie-secret')) {
    options.fault('cookie-secret', 'is required, or --cookie-secret-file; make one with "openssl rand -base64 32"');
  }
  return flags;
}

/** A secret file may hold random bytes rather than text. Nothing if it is text, or cannot be read at all. */
function binaryKey(options: Options): string | undefined {
  const path = resolve(options.invocation.cwd, options.text('cookie-secret-file'));
  const stats = statOf(path);
  try {
    options.read(path);
    return undefined;
  } catch (error) {
    const isBinary = / text; /.test(String(error)) && stats !== undefined && stats.size <= MAX_KEY_BYTES;
    return isBinary ? readFileSync(path).toString('base64') : undefined;
  }
}
