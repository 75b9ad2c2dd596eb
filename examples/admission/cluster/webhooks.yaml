# For the cluster. Replace CA_BUNDLE with the base64 of the CA that signed Postern's certificate.
apiVersion: admissionregistration.k8s.io/v1
kind: MutatingWebhookConfiguration
metadata: { name: postern-scc }
webhooks:
  - name: scc.postern.io
    clientConfig:
      url: https://127.0.0.1:4181/admission/scc
      caBundle: CA_BUNDLE
    rules:
      - apiGroups: [""]
        apiVersions: [v1]
        operations: [CREATE, UPDATE]
        resources: [pods, pods/ephemeralcontainers]
    # If Postern runs in this cluster, add its namespace to both lists, or it could never start again.
    namespaceSelector:
      matchExpressions:
        - { key: kubernetes.io/metadata.name, operator: NotIn, values: [kube-system, kube-public, kube-node-lease] }
    admissionReviewVersions: [v1]
    sideEffects: NoneOnDryRun
    failurePolicy: Fail
    reinvocationPolicy: IfNeeded
---
# Checks the pod once more, after every other webhook has had its say.
apiVersion: admissionregistration.k8s.io/v1
kind: ValidatingWebhookConfiguration
metadata: { name: postern-scc }
webhooks:
  - name: scc.postern.io
    clientConfig:
      url: https://127.0.0.1:4181/admission/scc
      caBundle: CA_BUNDLE
    rules:
      - apiGroups: [""]
        apiVersions: [v1]
        operations: [CREATE, UPDATE]
        resources: [pods, pods/ephemeralcontainers]
    namespaceSelector:
      matchExpressions:
        - { key: kubernetes.io/metadata.name, operator: NotIn, values: [kube-system, kube-public, kube-node-lease] }
    admissionReviewVersions: [v1]
    sideEffects: NoneOnDryRun
    failurePolicy: Fail
