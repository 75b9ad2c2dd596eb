# Sign in with a password file. See docs/providers/htpasswd.md.
#   htpasswd -B -C 10 users.htpasswd alice
#   postern --config postern.yaml
identityProviders:
  - name: local
    type: HTPasswd
    htpasswd: { fileData: { file: users.htpasswd } }

upstreams:
  - url: http://127.0.0.1:8080
    rules:
      - { path: /admin/, allow: { users: [alice] } }
      - { allow: authenticated }
