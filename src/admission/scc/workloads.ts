import { z } from 'zod';
import type { Fault } from '../../faults/fault.js';
import type { SettingPath, YamlDocument } from '../../files/yaml.js';
import { listOf, optional } from '../../resources/kind.js';
import { dnsLabel } from '../../resources/names.js';
import { faultAt, validate } from '../../settings/validate.js';
import { word } from '../../settings/values.js';
import { type Pod, podSchema } from './pod.js';
import { valueAt } from './trial.js';

const TEMPLATE: SettingPath = ['spec', 'template'];
const TEMPLATE_OF = new Map<string, SettingPath>([
  ['Pod', []],
  ['PodTemplate', ['template']],
  ['CronJob', ['spec', 'jobTemplate', ...TEMPLATE]],
  ...['Deployment', 'DeploymentConfig', 'ReplicaSet', 'ReplicationController', 'StatefulSet', 'DaemonSet', 'Job'].map(
    (kind) => [kind, TEMPLATE] as const,
  ),
]);
const CLAIMS: SettingPath = ['spec', 'volumeClaimTemplates'];

const text = optional(z.string());
const anyObject = z.object({ kind: word });
const metadata = z.object({ name: text, generateName: text, namespace: optional(z.union([z.literal(''), dnsLabel])) });
const claims = listOf(z.object({ metadata: z.object({ name: word }) }));

/** A pod, or something that makes pods. */
export interface Workload {
  readonly kind: string;
  readonly name: string;
  readonly namespace?: string;
  readonly pod: Pod;
  /** Where a field of the pod is written in this object. */
  locate(path: SettingPath): SettingPath;
}

/** The workload that a document describes, if it is one. Each malformed field is added to `faults`. */
export function workloadIn(document: YamlDocument, source: string, faults: Fault[]): Workload | undefined {
  const read = <T>(schema: z.ZodType<T>, within: SettingPath): T | undefined => {
    const parsed = validate(schema, valueAt(document.value, within));
    if (!parsed.problems) return parsed.value;
    for (const { path: inner, message } of parsed.problems) {
      const path = [...within, ...inner];
      faults.push(faultAt({ path, message }, source, document.lineOf(path)));
    }
    return undefined;
  };
  const kind = read(anyObject, [])?.kind;
  if (!kind) return undefined;
  // Its pods are not known until its parameters are, and to skip them would pass them unseen.
  if (kind === 'Template' && valueAt(document.value, ['objects'])) {
    const message = 'a Template cannot be reviewed as it is; pipe it through "oc process --local"';
    faults.push(faultAt({ path: ['kind'], message }, source, document.lineOf(['kind'])));
  }
  // Many custom resources are shaped like a Deployment, and a misspelt kind must not hide a pod.
  const shapes = valueAt(document.value, ['apiVersion']) === 'v1' ? [TEMPLATE, []] : [TEMPLATE];
  const template =
    TEMPLATE_OF.get(kind) ?? shapes.find((path) => valueAt(document.value, [...path, 'spec', 'containers']));
  if (!template) return undefined;
  const { name, generateName, namespace } = read(optional(metadata), ['metadata']) ?? {};
  const claimed = (read(claims, CLAIMS) ?? []).map(({ metadata }) => metadata.name);
  const pod = read(podSchema, template);
  return pod && { kind, name: name ?? generateName ?? '', namespace, ...withClaims(pod, claimed, template) };
}

/** A StatefulSet gives each of its pods a volume for each claim template. */
function withClaims(pod: Pod, names: readonly string[], template: SettingPath): Pick<Workload, 'pod' | 'locate'> {
  const { volumes = [] } = pod.spec;
  const claimed = names.map((name) => ({ name, persistentVolumeClaim: {} }));
  return {
    pod: { ...pod, spec: { ...pod.spec, volumes: [...volumes, ...claimed] } },
    locate(path) {
      const claim = path[1] === 'volumes' ? Number(path[2]) - volumes.length : -1;
      return claim >= 0 ? [...CLAIMS, claim] : [...template, ...path];
    },
  };
}
