apiVersion: user.openshift.io/v1
kind: Group
metadata: { name: staff }
users: [alice, bob, carol]
---
apiVersion: v1
kind: ServiceAccount
metadata: { name: reports, namespace: shop }
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata: { name: viewers, namespace: shop }
roleRef: { kind: ClusterRole, name: view }
subjects:
  - { kind: Group, name: staff }
  - { kind: ServiceAccount, name: reports }
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata: { name: editors, namespace: shop }
roleRef: { kind: ClusterRole, name: edit }
subjects:
  - { kind: User, name: alice }
---
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata: { name: cashier, namespace: shop }
rules:
  - { apiGroups: [shop.example.com], resources: [refunds], verbs: [approve] }
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata: { name: cashiers, namespace: shop }
roleRef: { kind: Role, name: cashier }
subjects:
  - { kind: User, name: carol }
