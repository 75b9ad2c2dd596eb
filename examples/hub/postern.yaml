# With no upstream, Postern is a hub: an OAuth server and an access API for its sidecars.
publicUrl: http://localhost:4180
listen: { http: ":4180" }
store: /var/lib/postern/data
manifests: [policy.yaml]

identityProviders:
  - name: example
    type: LDAP
    ldap:
      url: ldap://ldap:1389/ou=people,dc=example,dc=com?uid
      insecure: true # The sample directory has no certificate. With a real one, leave this out.
      bindDN: cn=reader,dc=example,dc=com
      bindPassword: { env: LDAP_PASSWORD }
      groups: { baseDN: "ou=groups,dc=example,dc=com" }
