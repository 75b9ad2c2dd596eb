# A hub: no upstream, only the OAuth server and the access API. docs/oauth.md walks through it.
# Run it from this folder:  postern --config postern.yaml
# The passwords are alice-secret, bob-secret and carol-secret. Replace users.htpasswd and the secret in clients.yaml
# before anyone else can connect.
listen: { http: "127.0.0.1:4180", api: "127.0.0.1:4181" }
store: ./postern-data
manifests: [./clients.yaml]

identityProviders:
  - name: local
    type: HTPasswd
    htpasswd: { fileData: { file: users.htpasswd } }

tokenConfig:
  accessTokenMaxAgeSeconds: 604800
  accessTokenInactivityTimeout: 24h
