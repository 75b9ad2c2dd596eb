# For Postern. Replace CA_BUNDLE with the base64 of the CA that signed the certificate of reserved-names.mjs.
apiVersion: admissionregistration.k8s.io/v1
kind: ValidatingWebhookConfiguration
metadata: { name: reserved-names }
webhooks:
  - name: reserved-names.example.com
    clientConfig:
      url: https://127.0.0.1:9443/
      caBundle: CA_BUNDLE
    rules:
      - { apiGroups: [""], apiVersions: [v1], operations: [CREATE], resources: [namespaces] }
    admissionReviewVersions: [v1]
    sideEffects: None
    failurePolicy: Fail
    timeoutSeconds: 5
