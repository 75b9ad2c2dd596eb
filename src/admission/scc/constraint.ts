import { z } from 'zod';
import { envelope, type Kind, listOf, optional, strings } from '../../resources/kind.js';
import { segmentName } from '../../resources/names.js';
import { word } from '../../settings/values.js';

/** The largest user or group id that Kubernetes accepts. */
export const MAX_ID = 2 ** 31 - 1;

export const id = z.int().min(0, 'must not be negative');

const text = optional(z.string());
export const seLinuxOptions = z.strictObject({ user: text, role: text, type: text, level: text });

const seccompName = z
  .string()
  .regex(
    /^((runtime|docker)\/default|unconfined|localhost\/.+)$/,
    'expected runtime/default, docker/default, unconfined or localhost/<file>',
  );

const off = z
  .boolean()
  .nullish()
  .transform((value) => value ?? false);

// Go leaves a zero out.
const idRange = z
  .strictObject({ min: id.default(0), max: id.default(0) })
  .refine(({ min, max }) => min <= max, { path: ['min'], error: 'must not be greater than max' });
export type IdRange = z.output<typeof idRange>;

const groupStrategy = z.preprocess(
  (value) => value ?? {},
  z.strictObject({ type: z.enum(['MustRunAs', 'RunAsAny']).default('RunAsAny'), ranges: optional(z.array(idRange)) }),
);

const runAsUser = z
  .strictObject({
    type: z.enum(['MustRunAs', 'MustRunAsRange', 'MustRunAsNonRoot', 'RunAsAny']),
    uid: optional(id),
    uidRangeMin: optional(id),
    uidRangeMax: optional(id),
  })
  .superRefine(({ type, uid, uidRangeMin: min, uidRangeMax: max }, context) => {
    const fault = (field: string, message: string): void =>
      context.addIssue({ code: 'custom', path: [field], message });
    if (type === 'MustRunAs' && uid === undefined) fault('uid', 'is required by MustRunAs');
    if (type !== 'MustRunAsRange') return;
    if (min === undefined && max !== undefined) fault('uidRangeMin', 'is required beside uidRangeMax');
    if (max === undefined && min !== undefined) fault('uidRangeMax', 'is required beside uidRangeMin');
    if (Number(min) > Number(max)) fault('uidRangeMin', 'must not be greater than uidRangeMax');
  });

const sysctlPatterns = optional(
  z.array(z.string().regex(/^(?=.)[-\w./]*\*?$/, 'expected the name of a sysctl, or a prefix followed by *')),
);

const fields = z.strictObject({
  ...envelope(segmentName),
  priority: optional(id),
  users: strings,
  groups: strings,
  allowPrivilegedContainer: off,
  // Unlike its neighbours it is on when absent, since constraints that are older than the field rely on that.
  allowPrivilegeEscalation: optional(z.boolean()),
  defaultAllowPrivilegeEscalation: optional(z.boolean()),
  allowedCapabilities: listOf(word),
  defaultAddCapabilities: listOf(word),
  requiredDropCapabilities: listOf(word),
  allowHostNetwork: off,
  allowHostPorts: off,
  allowHostPID: off,
  allowHostIPC: off,
  allowHostDirVolumePlugin: off,
  userNamespaceLevel: optional(z.enum(['AllowHostLevel', 'RequirePodLevel'])),
  volumes: optional(z.array(word)),
  allowedFlexVolumes: optional(z.array(z.strictObject({ driver: word }))),
  readOnlyRootFilesystem: off,
  seccompProfiles: optional(z.array(z.union([z.literal('*'), seccompName]))),
  allowedUnsafeSysctls: sysctlPatterns,
  forbiddenSysctls: sysctlPatterns,
  runAsUser,
  seLinuxContext: z.strictObject({ type: z.enum(['MustRunAs', 'RunAsAny']), seLinuxOptions: optional(seLinuxOptions) }),
  fsGroup: groupStrategy,
  supplementalGroups: groupStrategy,
});
export type Constraint = z.output<typeof fields>;

function refuseContradictions(constraint: Constraint, context: z.RefinementCtx): void {
  const fault = (path: PropertyKey[], message: string): void => context.addIssue({ code: 'custom', path, message });
  const drops = constraint.requiredDropCapabilities;
  for (const list of ['allowedCapabilities', 'defaultAddCapabilities'] as const) {
    for (const [at, name] of constraint[list].entries()) {
      if (drops.includes(name) || (name === '*' && drops.length > 0)) {
        fault([list, at], 'contradicts requiredDropCapabilities');
      }
    }
  }
  if (constraint.defaultAllowPrivilegeEscalation && constraint.allowPrivilegeEscalation === false) {
    fault(['defaultAllowPrivilegeEscalation'], 'contradicts allowPrivilegeEscalation');
  }
  if (constraint.volumes?.includes('none') && constraint.volumes.length > 1) {
    fault(['volumes'], '"none" must be the only entry');
  }
}

export const SecurityContextConstraints: Kind<Constraint> = {
  apiVersion: 'security.openshift.io/v1',
  kind: 'SecurityContextConstraints',
  plural: 'securitycontextconstraints',
  shortNames: ['scc'],
  namespaced: false,
  schema: fields.superRefine(refuseContradictions),
};
