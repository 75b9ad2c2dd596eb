# An OAuth server whose users are signed in by a gateway in front of it. See docs/providers/request-header.md.
publicUrl: https://auth.example.com:8443
listen: { https: ":8443" }
tls:
  cert: { env: TLS_CERT }
  key: { env: TLS_KEY }

identityProviders:
  - name: kerberos
    type: RequestHeader
    requestHeader:
      loginURL: https://sso.example.com/login-proxy/oauth/authorize?${query}
      challengeURL: https://sso.example.com/challenging-proxy/oauth/authorize?${query}
      ca: { env: GATEWAY_CA }
      clientCommonNames: [sso-proxy]
      headers: [X-Remote-User]
      emailHeaders: [X-Remote-User-Email]
