import { resolve } from 'node:path';
import type { Fault } from '../faults/fault.js';
import type { Given, Invocation } from './arguments.js';
import type { Draft } from './draft.js';
import { FLAGS } from './flags.js';
import { secretFlagFault } from './placeholders.js';

/** Writes flags into the config. Their paths are relative to `cwd`, not to the config file. */
export function applyFlags(
  draft: Draft,
  flags: ReadonlyMap<string, Given>,
  { cwd, env }: Invocation,
  faults: Fault[],
): void {
  // The environment first, so that a flag wins where two names set one thing.
  const inOrder = [...flags].sort(([, a], [, b]) => Number(a.source[0] === '-') - Number(b.source[0] === '-'));
  for (const [name, { source, values }] of inOrder) {
    const { setting, value: shape, repeats, toSetting = (text: string): unknown => text } = FLAGS[name] ?? {};
    if (!setting) continue;
    const fault = shape === 'SECRET' && secretFlagFault(name, values[0] ?? '', env);
    if (fault) {
      faults.push({ source, message: fault });
      continue;
    }
    const converted = values.map((text) => {
      if (shape === undefined) return text === 'true';
      if (shape === 'N') return Number(text);
      const isPath = (shape === 'FILE' || shape === 'PATH') && text !== '' && !text.includes('://');
      return toSetting(isPath ? resolve(cwd, text) : text);
    });
    draft.set(setting, repeats ? converted : converted[0], source);
  }

  const upstream = flags.get('upstream');
  if (upstream) applyUpstreams(draft, upstream, cwd, faults);
  const [ca, timeout, htpasswd] = ['upstream-ca', 'upstream-timeout', 'htpasswd-file'].map((name) => flags.get(name));
  const reuse = flags.get('reuse-connections');
  const fileOf = ({ values }: Given): unknown => ({ file: resolve(cwd, values[0] ?? '') });
  for (const at of draft.list(['upstreams']).keys()) {
    if (ca) draft.set(['upstreams', at, 'ca'], fileOf(ca), ca.source);
    if (timeout) draft.set(['upstreams', at, 'timeout'], timeout.values[0], timeout.source);
    if (reuse) draft.set(['upstreams', at, 'reuseConnections'], reuse.values[0] === 'true', reuse.source);
  }
  if (htpasswd) {
    const entry = { name: 'htpasswd', type: 'HTPasswd', htpasswd: { fileData: fileOf(htpasswd) } };
    draft.append(['identityProviders'], entry, htpasswd.source);
  }
}

/** Only URLs are replaced. Replacing whole upstreams would drop the file's rules without a word. */
function applyUpstreams(draft: Draft, { source, values }: Given, cwd: string, faults: Fault[]): void {
  const inFile = draft.list(['upstreams']).length;
  if (inFile > 0 && inFile !== values.length) {
    const message = `the config file has ${inFile} upstream(s); give one URL for each, in order, or list them all in the file`;
    faults.push({ source, message });
    return;
  }
  for (const [at, text] of values.entries()) {
    const url = text.replace(/^unix:(?:\/\/)?(.+)$/, (_, socket: string) => `unix:${resolve(cwd, socket)}`);
    draft.set(inFile > 0 ? ['upstreams', at, 'url'] : ['upstreams', at], inFile > 0 ? url : { url }, source);
  }
}
