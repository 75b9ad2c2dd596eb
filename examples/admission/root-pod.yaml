# Refused, unless an administrator creates it.
apiVersion: v1
kind: Pod
metadata: { name: root, namespace: shop }
spec:
  hostPID: true
  containers:
    - name: shell
      image: example/shell
      securityContext: { runAsUser: 0 }
