# Postern as a cluster's admission webhook. docs/admission.md has the steps.
listen:
  api: 127.0.0.1:4181
store: ./data
manifests: [./policy]
