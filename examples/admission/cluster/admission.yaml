# For kube-apiserver's --admission-control-config-file. The paths must be absolute.
apiVersion: apiserver.config.k8s.io/v1
kind: AdmissionConfiguration
plugins:
  - name: MutatingAdmissionWebhook
    configuration: &credential
      apiVersion: apiserver.config.k8s.io/v1
      kind: WebhookAdmissionConfiguration
      kubeConfigFile: /etc/kubernetes/postern.kubeconfig
  - name: ValidatingAdmissionWebhook
    configuration: *credential
