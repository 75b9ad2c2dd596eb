# The OAuth client of both sidecars. Each reference lets browsers return to one Route, and the URI beside it adds a port.
apiVersion: v1
kind: ServiceAccount
metadata:
  name: proxy
  namespace: tools
  annotations:
    serviceaccounts.openshift.io/oauth-redirectreference.wiki: '{"kind":"OAuthRedirectReference","apiVersion":"v1","reference":{"kind":"Route","name":"wiki"}}'
    serviceaccounts.openshift.io/oauth-redirecturi.wiki: //:4181
    serviceaccounts.openshift.io/oauth-redirectreference.board: '{"kind":"OAuthRedirectReference","apiVersion":"v1","reference":{"kind":"Route","name":"board"}}'
    serviceaccounts.openshift.io/oauth-redirecturi.board: //:4182
---
# The sidecars have the same token in account/token. Make your own with `openssl rand -hex 32`.
apiVersion: v1
kind: Secret
type: kubernetes.io/service-account-token
metadata:
  name: proxy-token
  namespace: tools
  annotations: { kubernetes.io/service-account.name: proxy }
stringData:
  token: a-sample-token-that-anyone-can-read-here
---
apiVersion: route.openshift.io/v1
kind: Route
metadata: { name: wiki, namespace: tools }
spec: { host: wiki.localhost }
---
apiVersion: route.openshift.io/v1
kind: Route
metadata: { name: board, namespace: tools }
spec: { host: board.localhost }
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
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata: { name: admins, namespace: tools }
roleRef: { apiGroup: rbac.authorization.k8s.io, kind: ClusterRole, name: admin }
subjects:
  - { apiGroup: rbac.authorization.k8s.io, kind: Group, name: admins }
