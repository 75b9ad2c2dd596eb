import type { Fault } from '../../faults/fault.js';
import { OAuthClient } from '../../resources/kinds/oauth.js';
import { NOT_EXPANDED, standsForSecret } from '../../settings/placeholders.js';
import type { Declared } from './file.js';

/** Whoever has seen the template of an OAuth client whose secret was never filled in could act as that client. */
export function unexpandedClientSecret({ object, source, line }: Declared): Fault | undefined {
  if (object.kind !== OAuthClient.kind) return undefined;
  const { secret = '', additionalSecrets } = object as OAuthClient;
  if (![secret, ...additionalSecrets].some(standsForSecret)) return undefined;
  const advice = 'write the secret itself, or run the file through envsubst or "oc process --local" first';
  return { source, line, message: `a secret of the OAuthClient "${object.metadata.name}" ${NOT_EXPANDED}; ${advice}` };
}
