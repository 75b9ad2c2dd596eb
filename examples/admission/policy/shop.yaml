# A namespace with ranges of its own choosing. Any other is given some with its first pod.
apiVersion: v1
kind: Namespace
metadata:
  name: shop
  annotations:
    openshift.io/sa.scc.uid-range: 1000000000/10000
    openshift.io/sa.scc.mcs: s0:c1,c0
---
apiVersion: security.openshift.io/v1
kind: SecurityContextConstraints
metadata: { name: host-logs }
allowHostDirVolumePlugin: true
allowPrivilegeEscalation: false
readOnlyRootFilesystem: true
requiredDropCapabilities: [ALL]
seccompProfiles: [runtime/default]
volumes: [configMap, hostPath, secret]
runAsUser: { type: MustRunAsRange }
seLinuxContext: { type: MustRunAs }
---
# Only the account "logs", and only in this namespace, may use it.
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata: { name: use-host-logs, namespace: shop }
rules:
  - apiGroups: [security.openshift.io]
    resources: [securitycontextconstraints]
    resourceNames: [host-logs]
    verbs: [use]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata: { name: use-host-logs, namespace: shop }
roleRef: { kind: Role, name: use-host-logs }
subjects:
  - { kind: ServiceAccount, name: logs }
