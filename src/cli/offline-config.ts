import { loadConfig } from '../config/load.js';
import type { Config } from '../config/schema.js';
import { setCaDateRefusals } from '../settings/ca-dates.js';
import { printableLine } from '../telemetry/terminal-text.js';
import { invocationOf } from './invocation.js';

/** Loads a config for a command that uses none of its CAs, so that one which has expired cannot stop a backup. */
export function loadOfflineConfig(file: string | undefined): Promise<Config> {
  setCaDateRefusals('none', (warning) => console.error(`warning: ${printableLine(warning)}`));
  return loadConfig(invocationOf(file ? ['--config', file] : []));
}
