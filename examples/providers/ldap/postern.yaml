# Sign in with an LDAP directory. See docs/providers/ldap.md.
#   LDAP_PASSWORD=… postern --config postern.yaml
identityProviders:
  - name: corp
    displayName: Company directory
    type: LDAP
    ldap:
      url: ldaps://ldap.example.com/ou=people,dc=example,dc=com?uid
      bindDN: cn=reader,dc=example,dc=com
      bindPassword: { env: LDAP_PASSWORD }
      attributes: { id: [entryUUID], preferredUsername: [uid], name: [cn], email: [mail] }
      groups: { baseDN: "ou=groups,dc=example,dc=com" }

upstreams:
  - url: http://127.0.0.1:8080
    rules:
      - { path: /admin/, allow: { groups: [admins] } }
      - { allow: authenticated }
