# Who the sidecar is, where browsers reach it, and who may use the app.
apiVersion: v1
kind: ServiceAccount
metadata:
  name: wiki
  namespace: tools
  annotations:
    serviceaccounts.openshift.io/oauth-redirectreference.primary: '{"kind":"OAuthRedirectReference","apiVersion":"v1","reference":{"kind":"Route","name":"wiki"}}'
---
apiVersion: route.openshift.io/v1
kind: Route
metadata: { name: wiki, namespace: tools }
spec:
  host: wiki.example.com
  to: { kind: Service, name: wiki }
  tls: { termination: reencrypt }
---
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata: { name: wiki-user, namespace: tools }
rules:
  - { apiGroups: [""], resources: [services], resourceNames: [wiki], verbs: [get] }
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata: { name: wiki-users, namespace: tools }
roleRef: { apiGroup: rbac.authorization.k8s.io, kind: Role, name: wiki-user }
subjects:
  - { apiGroup: rbac.authorization.k8s.io, kind: Group, name: staff }
---
# Only --openshift-delegate-urls needs this: it lets the sidecar review other clients' tokens.
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRoleBinding
metadata: { name: tools-wiki-auth-delegator }
roleRef: { apiGroup: rbac.authorization.k8s.io, kind: ClusterRole, name: "system:auth-delegator" }
subjects:
  - { kind: ServiceAccount, name: wiki, namespace: tools }
