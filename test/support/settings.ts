import { pino } from 'pino';
import { readText } from '../../src/files/text.js';
import { withSources } from '../../src/settings/sources.js';
import { settingName, validate } from '../../src/settings/validate.js';
import { createTelemetry } from '../../src/telemetry/telemetry.js';

/** Parses one setting as the config loader would. Throws its faults, one a line. */
export function parseSetting(schema, input, overrides = {}) {
  const sources = { folder: process.cwd(), env: {}, read: readText, warn: () => {}, ...overrides };
  const result = withSources(sources, () => validate(schema, input));
  if (!result.problems) return result.value;
  throw new Error(result.problems.map(({ path, message }) => `${settingName(path)}: ${message}`).join('\n'));
}

/** Telemetry whose log lines can be read back from `lines`. */
export function recordingTelemetry() {
  const lines = [];
  return { ...createTelemetry(pino({ level: 'debug' }, { write: (line) => lines.push(JSON.parse(line)) })), lines };
}
