import { z } from 'zod';
import { type Fault, FaultError } from '../../faults/fault.js';
import { parseYaml, type SettingPath, type YamlDocument } from '../../files/yaml.js';
import { listOf, optional } from '../../resources/kind.js';
import { dnsLabel } from '../../resources/names.js';
import { faultAt, type Problem, validate } from '../../settings/validate.js';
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
const anyObject = z.object({ kind: word, items: z.unknown().optional() });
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

/** The workloads among the objects in `text`. Throws a `FaultError` that names each malformed field. */
export function parseWorkloads(text: string, source: string): Workload[] {
  const faults: Fault[] = [];

  function find(document: YamlDocument, at: SettingPath): Workload[] {
    const read = <T>(schema: z.ZodType<T>, within: SettingPath): T | undefined => {
      const parsed = validate(schema, valueAt(document.value, [...at, ...within]));
      if (!parsed.problems) return parsed.value;
      const placed = parsed.problems.map((it): Problem => ({ ...it, path: [...at, ...within, ...it.path] }));
      faults.push(...placed.map((problem) => faultAt(problem, source, document.lineOf(problem.path))));
      return undefined;
    };
    const { kind, items } = read(anyObject, []) ?? {};
    if (!kind) return [];
    if (kind.endsWith('List') && items !== undefined) {
      return (read(listOf(z.unknown()), ['items']) ?? []).flatMap((_, index) =>
        find(document, [...at, 'items', index]),
      );
    }
    // Many custom resources are shaped like a Deployment.
    const hasTemplate = valueAt(document.value, [...at, ...TEMPLATE, 'spec', 'containers']) !== undefined;
    const template = TEMPLATE_OF.get(kind) ?? (hasTemplate ? TEMPLATE : undefined);
    if (!template) return [];
    const { name, generateName, namespace } = read(optional(metadata), ['metadata']) ?? {};
    const claimed = (read(claims, CLAIMS) ?? []).map(({ metadata }) => metadata.name);
    const pod = read(podSchema, template);
    if (!pod) return [];
    return [{ kind, name: name ?? generateName ?? '', namespace, ...withClaims(pod, claimed, template) }];
  }

  const workloads = parseYaml(text, source).flatMap((document) => find(document, []));
  if (faults.length > 0) throw new FaultError(faults);
  return workloads;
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
