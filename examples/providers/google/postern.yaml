# Sign-in for one Google Workspace domain. See docs/providers/google.md.
publicUrl: https://tools.example.com

identityProviders:
  - name: google # The redirect URI is https://tools.example.com/oauth2callback/google
    type: Google
    google:
      clientID: 1234567890-example.apps.googleusercontent.com
      clientSecret: { env: GOOGLE_CLIENT_SECRET }
      hostedDomain: example.com

upstreams:
  - url: http://127.0.0.1:8080
