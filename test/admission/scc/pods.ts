import { SecurityContextConstraints } from '../../../src/admission/scc/constraint.js';
import { DEFAULT_CONSTRAINTS } from '../../../src/admission/scc/defaults.js';
import { evaluate } from '../../../src/admission/scc/evaluate.js';
import { podSchema } from '../../../src/admission/scc/pod.js';
import { applyJsonPatch } from '../../../src/resources/json-patch.js';
import { settingName } from '../../../src/settings/validate.js';
import { parseSetting } from '../../support/settings.js';

export const RANGES = {
  uids: { min: 5000, max: 5999 },
  groups: [
    { min: 7000, max: 7009 },
    { min: 8000, max: 8009 },
  ],
  level: 's0:c26,c5',
};

export const builtIn = (...names) => DEFAULT_CONSTRAINTS.filter(({ metadata }) => names.includes(metadata.name));

/** A constraint, as written, whose strategies ask for nothing. */
export function constraintWith(fields = {}, name = 'custom') {
  const { apiVersion, kind } = SecurityContextConstraints;
  const any = { type: 'RunAsAny' };
  return { apiVersion, kind, metadata: { name }, runAsUser: any, seLinuxContext: any, ...fields };
}

export const custom = (fields, name) => parseSetting(SecurityContextConstraints.schema, constraintWith(fields, name));

export function podWith(spec = {}, securityContext = undefined, annotations = undefined) {
  const containers = [{ name: 'app', image: 'app', securityContext }];
  const pod = { apiVersion: 'v1', kind: 'Pod', metadata: { name: 'web', annotations }, spec: { containers, ...spec } };
  return JSON.parse(JSON.stringify(pod));
}

/** The verdict, the pod after its patch, and the fields that were refused. */
export function judge(pod, constraints, update = undefined) {
  const verdict = evaluate(parseSetting(podSchema, pod), [constraints].flat(), RANGES, update);
  const refused = verdict.rejections.flatMap(({ violations }) => violations.map(({ path }) => settingName(path)));
  return { ...verdict, refused, pod: applyJsonPatch(pod, verdict.patch) };
}
