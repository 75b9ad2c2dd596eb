import { stringify } from 'yaml';
import { loadAnyConfig } from '../../src/config/choose.js';
import { folderWith } from './programs.js';

/** Loads settings in this process. Returns `{ config, faults, warnings }`, the last two as text. */
export async function tryLoading(args, { files, env = {} } = {}) {
  const cwd = folderWith(files);
  try {
    const config = await loadAnyConfig({ args, env, cwd });
    return { config, faults: '', warnings: config.warnings.join('\n') };
  } catch (error) {
    return { faults: error.message, warnings: '' };
  }
}

/** @param settings The config, as an object or as the file's text. */
export function tryConfig(settings, { files, env, args = [] } = {}) {
  const text = typeof settings === 'string' ? settings : stringify(settings);
  return tryLoading(['--config', 'postern.yaml', ...args], { files: { 'postern.yaml': text, ...files }, env });
}

/** A valid sidecar, with these flags added. */
export function trySidecar(args, options = {}) {
  const usual = ['--client-id=app', '--client-secret=shh', '--cookie-secret=long-enough-to-need-no-warning'];
  const local = ['--authority-url=https://127.0.0.1:1', '--upstream=https://127.0.0.1:1/', '--https-address='];
  return tryLoading([...usual, ...local, ...args], options);
}
