# An app with Postern beside it, on OpenShift. First push an image of Postern and put its name below. Then:
#
#   oc create secret generic wiki-cookie -n tools --from-literal=secret="$(openssl rand -base64 32)"
#   oc apply -f access.yaml -f deployment.yaml
apiVersion: apps/v1
kind: Deployment
metadata: { name: wiki, namespace: tools }
spec:
  replicas: 2
  selector:
    matchLabels: { app: wiki }
  template:
    metadata:
      labels: { app: wiki }
    spec:
      serviceAccountName: wiki
      containers:
        - name: postern
          image: registry.example.com/postern:0.2.0
          args:
            - --provider=openshift
            - --openshift-service-account=wiki
            - --upstream=http://127.0.0.1:8080
            - --https-address=:8443
            - --http-address=
            - --tls-cert=/etc/tls/private/tls.crt
            - --tls-key=/etc/tls/private/tls.key
            - --cookie-secret-file=/etc/postern/cookie/secret
            - '--openshift-sar={"namespace":"tools","resource":"services","resourceName":"wiki","verb":"get"}'
            - '--openshift-delegate-urls={"/api/":{"namespace":"tools","resource":"services","name":"wiki","verb":"get"}}'
          ports:
            - { name: public, containerPort: 8443 }
          livenessProbe:
            httpGet: { scheme: HTTPS, port: public, path: /oauth/healthz }
          readinessProbe:
            httpGet: { scheme: HTTPS, port: public, path: /oauth/readyz }
            periodSeconds: 2
          resources:
            requests: { cpu: 20m, memory: 112Mi }
            limits: { memory: 256Mi }
          securityContext:
            allowPrivilegeEscalation: false
            capabilities: { drop: [ALL] }
            readOnlyRootFilesystem: true
            runAsNonRoot: true
            seccompProfile: { type: RuntimeDefault }
          volumeMounts:
            - { name: tls, mountPath: /etc/tls/private, readOnly: true }
            - { name: cookie, mountPath: /etc/postern/cookie, readOnly: true }

        # It must listen on 127.0.0.1 alone, or other pods could reach it past the sidecar and claim to be anyone.
        - name: app
          image: registry.example.com/wiki:1.0
          args: [--listen=127.0.0.1:8080]
      volumes:
        - { name: tls, secret: { secretName: wiki-tls } }
        - { name: cookie, secret: { secretName: wiki-cookie } }
---
apiVersion: v1
kind: Service
metadata:
  name: wiki
  namespace: tools
  annotations: { service.beta.openshift.io/serving-cert-secret-name: wiki-tls }
spec:
  selector: { app: wiki }
  ports:
    - { name: public, port: 443, targetPort: public }
