# Sign-in through Keycloak, with a realm role that guards /admin/. See docs/providers/openid.md.
publicUrl: https://tools.example.com

identityProviders:
  - name: sso # The redirect URI is https://tools.example.com/oauth2callback/sso
    type: OpenID
    openID:
      issuer: https://sso.example.com/realms/staff
      clientID: postern
      clientSecret: { env: OIDC_CLIENT_SECRET }
      extraScopes: [profile, email]
      claims:
        preferredUsername: [preferred_username]
        name: [name]
        email: [email]
        groups: [realm_access.roles] # Have the realm's mapper add the roles to the ID token or to UserInfo.
      endSession: true

upstreams:
  - url: http://127.0.0.1:8080
    rules:
      - { path: /admin/, allow: { groups: [admins] } }
      - { allow: authenticated }
