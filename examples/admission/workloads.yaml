apiVersion: apps/v1
kind: Deployment
metadata: { name: web, namespace: shop }
spec:
  selector: { matchLabels: { app: web } }
  template:
    metadata: { labels: { app: web } }
    spec:
      containers:
        - { name: web, image: example/web }
---
apiVersion: apps/v1
kind: DaemonSet
metadata: { name: logs, namespace: shop }
spec:
  selector: { matchLabels: { app: logs } }
  template:
    metadata: { labels: { app: logs } }
    spec:
      serviceAccountName: logs
      volumes:
        - { name: logs, hostPath: { path: /var/log } }
      containers:
        - name: logs
          image: example/logs
          volumeMounts: [{ name: logs, mountPath: /logs, readOnly: true }]
