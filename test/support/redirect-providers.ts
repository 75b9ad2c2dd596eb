import { randomBytes } from 'node:crypto';
import { describeError } from '../../src/faults/fault.js';
import { Outage } from '../../src/faults/outage.js';
import { Refusal } from '../../src/http/refusal.js';
import { atEnd } from './programs.js';
import { parseSetting, recordingTelemetry } from './settings.js';

/** Where providers send the browser in tests that run no Postern. Nothing is ever fetched from it. */
export const POSTERN = 'https://postern.test';

export async function openProvider(schema, entry, env = {}, telemetry = recordingTelemetry()) {
  const provider = await parseSetting(schema, { name: 'sso', ...entry }).open({ telemetry, env });
  atEnd(() => provider.close?.());
  return provider;
}

export function newAttempt() {
  const random = () => randomBytes(32).toString('base64url');
  return { redirectUri: `${POSTERN}/oauth2callback/sso`, state: random(), verifier: random(), nonce: random() };
}

/** The whole trip. `site.authorize` plays the browser. */
export async function signInThrough(provider, site, login) {
  const attempt = newAttempt();
  const callback = await site.authorize(await provider.begin(attempt), login);
  return provider.finish(attempt, callback.searchParams);
}

/** How a call failed, as one line to match: the kind of failure, then what is logged. */
export function failureOf(call) {
  return call.then(
    () => 'no failure',
    (error) => {
      if (error instanceof Refusal) return `${error.code}: ${error.reason} | ${error.message}`;
      return `${error instanceof Outage ? 'outage' : 'error'}: ${describeError(error)}`;
    },
  );
}
