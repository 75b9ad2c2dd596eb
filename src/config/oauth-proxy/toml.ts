import { parse, TomlError } from 'smol-toml';
import { type Fault, FaultError } from '../../faults/fault.js';
import { didYouMean } from '../../faults/suggest.js';
import { type Given, parseSwitch } from '../arguments.js';
import { SIDECAR_FLAGS, type SidecarFlag } from './flags.js';

const FLAG_OF_KEY = new Map(
  Object.entries(SIDECAR_FLAGS)
    .filter(([name]) => name !== 'config')
    .map(([name, { key = name.replaceAll('-', '_') }]) => [key, name]),
);

/** oauth-proxy's config file, as the flags that it stands for. No fault quotes a value. */
export function readToml(text: string, file: string, faults: Fault[]): Map<string, Given> {
  const given = new Map<string, Given>();
  const lines = text.split('\n').map((line) => /^\s*\[?["']?([\w-]+)["']?\s*[=.\]]/.exec(line)?.[1]);
  for (const [key, value] of Object.entries(tableOf(text, file, faults))) {
    const source = `${file}:${lines.indexOf(key) + 1 || 1}: ${key}`;
    const name = FLAG_OF_KEY.get(key);
    const flag = SIDECAR_FLAGS[name ?? ''];
    const values = flag && valuesOf(value, flag);
    if (!name || !flag) faults.push({ source, message: `unknown key${didYouMean(key, FLAG_OF_KEY.keys())}` });
    else if (values) given.set(name, { source, values });
    else faults.push({ source, message: `expected ${expected(flag)}` });
  }
  return given;
}

/** If the file cannot be parsed, there is nothing more to check. */
function tableOf(text: string, source: string, faults: readonly Fault[]): Record<string, unknown> {
  try {
    return parse(text);
  } catch (error) {
    const line = error instanceof TomlError ? error.line : undefined;
    throw new FaultError([
      ...faults,
      { source, line, message: "this is not valid TOML, which a sidecar's --config must be" },
    ]);
  }
}

function valuesOf(value: unknown, { value: shape, repeats }: SidecarFlag): string[] | undefined {
  if (!shape) {
    const state = typeof value === 'boolean' || typeof value === 'string' ? parseSwitch(String(value)) : '?';
    return state === '?' ? undefined : [state];
  }
  if (typeof value === 'string') return repeats ? value.split(',') : [value];
  if (typeof value === 'number' && shape === 'DURATION') return [`${value}ms`];
  if (typeof value === 'number' && shape === 'N') return [String(value)];
  return repeats && Array.isArray(value) && value.every((item) => typeof item === 'string') ? value : undefined;
}

function expected({ value, repeats }: SidecarFlag): string {
  if (!value) return 'true or false';
  return repeats ? 'a list of quoted texts' : 'quoted text';
}
