# People sign in once, at auth.example.test, for every app under example.test.
publicUrl: http://auth.example.test:8000
listen: { http: "127.0.0.1:4180" }
trustedProxies: [127.0.0.1] # the front proxy
session: { cookieDomain: example.test }

identityProviders:
  - name: local
    type: HTPasswd
    htpasswd: { fileData: { file: users.htpasswd } }

# These have no url: Postern only checks their requests, and the front proxy forwards them.
upstreams:
  - host: wiki.example.test
    rules:
      - { path: /public/, allow: anyone }
      - { methods: [GET], allow: authenticated }
      - { allow: { users: [alice] } }
  - host: admin.example.test
    assertion: true # a signed X-Postern-Assertion, for an app that checks who vouches
    rules:
      - { allow: { users: [alice] } }
