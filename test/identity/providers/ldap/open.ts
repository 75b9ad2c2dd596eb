import { ldapEntry } from '../../../../src/identity/providers/ldap/entry.js';
import { parseSetting, recordingTelemetry } from '../../../support/settings.js';

/** The provider that a config entry describes, with `signIn` and the `lines` that it logs. */
export async function open(entry) {
  const telemetry = recordingTelemetry();
  const provider = await parseSetting(ldapEntry, entry).open({ telemetry, env: {} });
  const signIn = async (name, password = `${name}-secret`) => (await provider.find(name))?.verify(password);
  return { ...provider, signIn, lines: telemetry.lines };
}
