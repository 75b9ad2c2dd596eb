# The account that the cluster's API server signs in as.
apiVersion: v1
kind: ServiceAccount
metadata: { name: kube-apiserver, namespace: openshift-infra }
---
apiVersion: v1
kind: Secret
type: kubernetes.io/service-account-token
metadata:
  name: kube-apiserver
  namespace: openshift-infra
  annotations: { kubernetes.io/service-account.name: kube-apiserver }
---
# Without this it could have ranges allocated for only 500 namespaces.
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata: { name: range-allocator }
rules:
  - { apiGroups: [security.openshift.io], resources: [rangeallocations], verbs: [create] }
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRoleBinding
metadata: { name: range-allocator }
roleRef: { kind: ClusterRole, name: range-allocator }
subjects:
  - { kind: ServiceAccount, name: kube-apiserver, namespace: openshift-infra }
