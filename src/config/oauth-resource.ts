import { z } from 'zod';
import { type Fault, formatFault } from '../faults/fault.js';
import type { SettingPath } from '../files/yaml.js';
import { envelope, listOf } from '../resources/kind.js';
import { faultAt, validate } from '../settings/validate.js';
import type { Draft, Origin } from './draft.js';
import type { Manifests } from './manifests/load.js';

/** Only the outline. What it holds is validated as part of the config. */
const oauthResource = z.strictObject({
  ...envelope(z.string()),
  spec: z
    .strictObject({
      identityProviders: listOf(z.unknown()),
      tokenConfig: z.unknown().optional(),
      templates: z.record(z.string(), z.looseObject({ name: z.string().optional() })).nullish(),
    })
    .default({ identityProviders: [] }),
  status: z.unknown().optional(),
});

/** Writes OpenShift's `OAuth` resource into the config. Its providers follow the config's own. */
export function applyOAuthResources(
  draft: Draft,
  found: Manifests['oauth'],
  faults: Fault[],
  warnings: string[],
): void {
  for (const [index, { source, document }] of found.entries()) {
    const fault = (path: SettingPath, message: string): Fault =>
      faultAt({ path, message }, source, document.lineOf(path));
    const below =
      (parent: SettingPath): Origin =>
      (path) => ({
        source,
        line: document.lineOf([...parent, ...path]),
      });
    const result = validate(oauthResource, document.value);
    if (index > 0) faults.push(fault([], `there may be one OAuth resource, and ${found[0]?.source} has it`));
    else if (result.problems) faults.push(...result.problems.map(({ path, message }) => fault(path, message)));
    else {
      const { identityProviders, tokenConfig, templates } = result.value.spec;
      for (const [at, entry] of identityProviders.entries()) {
        draft.append(['identityProviders'], entry, below(['spec', 'identityProviders', at]));
      }
      if (tokenConfig && draft.get(['tokenConfig']))
        faults.push(fault(['spec', 'tokenConfig'], 'is also in the config file'));
      else if (tokenConfig) draft.set(['tokenConfig'], tokenConfig, below(['spec', 'tokenConfig']));
      if (Object.values(templates ?? {}).some(({ name }) => name)) {
        warnings.push(formatFault(fault(['spec', 'templates'], 'has no effect: Postern shows its own pages')));
      }
    }
  }
}
