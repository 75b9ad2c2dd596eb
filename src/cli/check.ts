import { loadAnyConfig } from '../config/choose.js';
import type { Config } from '../config/schema.js';
import { counted } from '../faults/counted.js';
import { FaultError } from '../faults/fault.js';
import { printable, printableLine } from '../telemetry/terminal-text.js';
import { invocationOf, withHelp } from './invocation.js';

const HELP = `Reads a config, its manifests and every file that they name, and reports all faults at once.
It starts nothing, and writes nothing. The exit code is 1 if there is a fault.

Usage:
  postern check --config postern.yaml [--connect]

Flags:
  --connect  Also try the store, and each provider and upstream.

It takes the same flags and environment as the server; see postern --help.`;

export const run = withHelp(HELP, async (args) => {
  const settings = args.filter((arg) => !/^--?connect$/.test(arg));
  try {
    const config = await loadAnyConfig(invocationOf(settings));
    const { warnings, upstreams, identityProviders, objects, sidecar } = config;
    for (const warning of warnings) console.error(`warning: ${printableLine(warning)}`);
    const found = sidecar
      ? [`a sidecar of ${sidecar.server.url}`, counted(sidecar.forward.mounts.length, 'upstream')]
      : [
          counted(upstreams.length, 'upstream'),
          counted(identityProviders.length, 'identity provider'),
          counted(objects.length, 'object'),
        ];
    console.log(`The config is valid: ${found.join(', ')}.`);
    return settings.length === args.length || (await connects(config)) ? 0 : 1;
  } catch (error) {
    if (!(error instanceof FaultError)) throw error;
    console.error(`${printable(error.message)}\nFound ${counted(error.faults.length, 'fault')}.`);
    return 1;
  }
});

async function connects(config: Config): Promise<boolean> {
  const findings = await (await import('../server/probes.js')).probeAll(config);
  for (const { subject, problem } of findings)
    console.log(printableLine(problem ? `FAILED  ${subject}: ${problem}` : `ok      ${subject}`));
  const warnings = findings.flatMap((finding) => finding.warnings ?? []);
  for (const warning of warnings) console.error(printableLine(`warning: ${warning}`));
  return findings.every(({ problem }) => problem === undefined);
}
