# kubectl sends no token over plain HTTP, so Postern needs a certificate.
publicUrl: https://localhost:8443
listen: { https: "127.0.0.1:8443" }
tls: { cert: tls.crt, key: tls.key }

# Any provider works here: LDAP, OpenID, GitHub, Google.
identityProviders:
  - name: local
    type: HTPasswd
    htpasswd: { fileData: { file: users.htpasswd } }

manifests: [groups.yaml]

upstreams:
  - url: https://127.0.0.1:6443
    ca: { file: cluster-ca.crt }
    kubernetes: { token: { file: postern.token } }
