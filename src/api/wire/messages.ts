/** A field's number and type. `[]T` is a list, and `{}T` a map with text keys. */
export type Shapes = Readonly<Record<string, Readonly<Record<string, readonly [number, string]>>>>;

const metadata = [1, 'ObjectMeta'] as const;
const binding = { metadata, subjects: [2, '[]Subject'], roleRef: [3, 'RoleRef'] } as const;
const accessReview = { metadata, spec: [2, 'AccessReviewSpec'] } as const;

/** The kinds that Kubernetes' clients may send as protobuf. Fields that Postern would ignore are left out. */
export const KIND_SHAPES: Shapes = {
  DeleteOptions: { preconditions: [2, 'Preconditions'], dryRun: [5, '[]string'] },
  Namespace: { metadata },
  ServiceAccount: {
    metadata,
    secrets: [2, '[]ObjectReference'],
    imagePullSecrets: [3, '[]LocalObjectReference'],
    automountServiceAccountToken: [4, 'bool'],
  },
  Secret: { metadata, data: [2, '{}bytes'], type: [3, 'string'], stringData: [4, '{}string'], immutable: [5, 'bool'] },
  ConfigMap: { metadata, data: [2, '{}string'], binaryData: [3, '{}bytes'], immutable: [4, 'bool'] },
  Event: {
    metadata,
    involvedObject: [2, 'ObjectReference'],
    reason: [3, 'string'],
    message: [4, 'string'],
    source: [5, 'EventSource'],
    firstTimestamp: [6, 'Time'],
    lastTimestamp: [7, 'Time'],
    count: [8, 'int32'],
    type: [9, 'string'],
  },
  Role: { metadata, rules: [2, '[]PolicyRule'] },
  ClusterRole: { metadata, rules: [2, '[]PolicyRule'], aggregationRule: [3, 'AggregationRule'] },
  RoleBinding: binding,
  ClusterRoleBinding: binding,
  TokenRequest: { metadata, spec: [2, 'TokenRequestSpec'] },
  TokenReview: { metadata, spec: [2, 'TokenReviewSpec'] },
  SelfSubjectReview: { metadata },
  SubjectAccessReview: accessReview,
  LocalSubjectAccessReview: accessReview,
  SelfSubjectAccessReview: accessReview,
  SelfSubjectRulesReview: { metadata, spec: [2, 'RulesReviewSpec'] },
};

/** Fields of one type that are numbered from 1, in this order. */
function numbered(type: string, ...names: string[]): Shapes[string] {
  return Object.fromEntries(names.map((name, at) => [name, [at + 1, type]]));
}

export const PART_SHAPES: Shapes = {
  Envelope: { typeMeta: [1, 'TypeMeta'], raw: [2, 'bytes'] },
  TypeMeta: numbered('string', 'apiVersion', 'kind'),
  ObjectMeta: {
    ...numbered('string', 'name', 'generateName', 'namespace', 'selfLink', 'uid', 'resourceVersion'),
    labels: [11, '{}string'],
    annotations: [12, '{}string'],
  },
  Time: { seconds: [1, 'int64'] },
  Preconditions: numbered('string', 'uid', 'resourceVersion'),
  ObjectReference: numbered('string', 'kind', 'namespace', 'name', 'uid', 'apiVersion', 'resourceVersion', 'fieldPath'),
  LocalObjectReference: numbered('string', 'name'),
  EventSource: numbered('string', 'component', 'host'),
  PolicyRule: numbered('[]string', 'verbs', 'apiGroups', 'resources', 'resourceNames', 'nonResourceURLs'),
  AggregationRule: { clusterRoleSelectors: [1, '[]LabelSelector'] },
  LabelSelector: { matchLabels: [1, '{}string'], matchExpressions: [2, '[]Requirement'] },
  Requirement: { ...numbered('string', 'key', 'operator'), values: [3, '[]string'] },
  Subject: numbered('string', 'kind', 'apiGroup', 'name', 'namespace'),
  RoleRef: numbered('string', 'apiGroup', 'kind', 'name'),
  TokenRequestSpec: { audiences: [1, '[]string'], boundObjectRef: [3, 'BoundObject'], expirationSeconds: [4, 'int64'] },
  BoundObject: numbered('string', 'kind', 'apiVersion', 'name', 'uid'),
  TokenReviewSpec: { token: [1, 'string'], audiences: [2, '[]string'] },
  AccessReviewSpec: {
    resourceAttributes: [1, 'ResourceAttributes'],
    nonResourceAttributes: [2, 'NonResourceAttributes'],
    user: [3, 'string'],
    groups: [4, '[]string'],
    extra: [5, '{}ExtraValue'],
    uid: [6, 'string'],
  },
  ResourceAttributes: numbered('string', 'namespace', 'verb', 'group', 'version', 'resource', 'subresource', 'name'),
  NonResourceAttributes: numbered('string', 'path', 'verb'),
  ExtraValue: { items: [1, '[]string'] },
  RulesReviewSpec: numbered('string', 'namespace'),
};
