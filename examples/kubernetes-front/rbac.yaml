# For the cluster: Postern's own account, and the least that it needs.
apiVersion: v1
kind: Namespace
metadata: { name: postern }
---
apiVersion: v1
kind: ServiceAccount
metadata: { name: postern, namespace: postern }
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata: { name: postern }
rules:
  # Add resourceNames to these two, and Postern's token can never act as anyone else.
  - { apiGroups: [""], resources: [users], verbs: [impersonate] }
  - { apiGroups: [""], resources: [groups], verbs: [impersonate] }
  # For scoped tokens.
  - {
      apiGroups: [authentication.k8s.io],
      resources: [userextras/scopes.authorization.openshift.io],
      verbs: [impersonate],
    }
  # For "kubectl --as".
  - { apiGroups: [authorization.k8s.io], resources: [subjectaccessreviews], verbs: [create] }
  - { apiGroups: [""], resources: [serviceaccounts], verbs: [impersonate] }
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRoleBinding
metadata: { name: postern }
roleRef: { apiGroup: rbac.authorization.k8s.io, kind: ClusterRole, name: postern }
subjects:
  - { kind: ServiceAccount, name: postern, namespace: postern }
