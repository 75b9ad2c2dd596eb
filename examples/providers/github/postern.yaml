# Sign-in for one GitHub organization, with a team that guards /admin/. See docs/providers/github.md.
publicUrl: https://tools.example.com

identityProviders:
  - name: github # The callback URL is https://tools.example.com/oauth2callback/github
    type: GitHub
    github:
      clientID: Ov23liExample
      clientSecret: { env: GITHUB_CLIENT_SECRET }
      organizations: [acme]

upstreams:
  - url: http://127.0.0.1:8080
    rules:
      - { path: /admin/, allow: { groups: [acme/ops] } }
      - { allow: authenticated }
