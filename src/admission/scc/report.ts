import type { Principal } from '../../rbac/principal.js';
import { settingName } from '../../settings/validate.js';
import { printableLine } from '../../telemetry/terminal-text.js';
import { evaluate, NONE_USABLE } from './evaluate.js';
import { type PolicySource, principalOfPod, rangesOf, usableConstraints } from './lookup.js';
import { serviceAccountOf } from './pod.js';
import type { Workload } from './workloads.js';

/** What would become of a workload's pods. Fields are named as they are written in the workload. */
export interface Report {
  readonly kind: string;
  readonly name: string;
  readonly namespace: string;
  readonly serviceAccount: string;
  readonly allowed: boolean;
  readonly scc?: string;
  readonly defaults: readonly { readonly field: string; readonly value: unknown }[];
  readonly refusals: readonly { readonly scc: string; readonly field: string; readonly message: string }[];
  readonly warnings: readonly string[];
}

const ONLY_FOR_USER =
  'only the user may use this constraint; a controller will create the pods, with those of the service account alone';

export async function reportOn(
  source: PolicySource,
  { kind, name, pod, locate }: Workload,
  namespace: string,
  user?: Principal,
): Promise<Report> {
  const ranges = await rangesOf(source.store, { namespace, requestedBy: '', limit: Infinity, dryRun: false });
  const account = principalOfPod(pod, namespace);
  const usable = await usableConstraints(source, user ? [user, account] : [account], namespace);
  const { admittedBy: scc, defaults, rejections } = evaluate(pod, usable, ranges);
  const ofAccount = await usableConstraints(source, [account], namespace);
  const misleads = scc && kind !== 'Pod' && !ofAccount.some(({ metadata }) => metadata.name === scc);
  return {
    kind,
    name,
    namespace,
    serviceAccount: serviceAccountOf(pod),
    allowed: scc !== undefined,
    scc,
    defaults: defaults.map(({ path, value }) => ({ field: settingName(locate(path)), value })),
    refusals: (scc ? [] : rejections).flatMap(({ constraint, violations }) =>
      violations.map(({ path, message }) => ({ scc: constraint, field: settingName(locate(path)), message })),
    ),
    warnings: misleads ? [ONLY_FOR_USER] : [],
  };
}

export function formatReport({ kind, name, namespace, scc, defaults, refusals, warnings }: Report): string {
  const lines = [
    `${kind} ${namespace}/${name}: ${scc ? `admitted by ${scc}` : 'refused'}`,
    ...defaults.map(({ field, value }) => `  ${field}: ${JSON.stringify(value)}`),
    ...refusals.map(({ scc, field, message }) => `  ${scc}: ${field}: ${message}`),
    ...(scc || refusals.length > 0 ? [] : [`  ${NONE_USABLE}`]),
    ...warnings.map((warning) => `  warning: ${warning}`),
  ];
  // A manifest's own text must not act as line breaks or terminal codes.
  return lines.map(printableLine).join('\n');
}
