# Traefik's dynamic configuration. It follows Traefik's documentation, and no test runs it.
http:
  middlewares:
    postern:
      chain: { middlewares: [postern-filter, postern-check] }
    postern-filter:
      headers:
        customRequestHeaders: { Sec-Postern-Filter: "1" }
    postern-check:
      forwardAuth:
        address: http://127.0.0.1:4180/oauth/auth?redirect=true
        trustForwardHeader: false
        authResponseHeaders:
          - X-Forwarded-User
          - X-Forwarded-Email
          - X-Forwarded-Groups
          - X-Postern-Assertion
          - Impersonate-User
          - Impersonate-Group
          - Cookie
          - Authorization
          - Sec-WebSocket-Protocol

  routers:
    postern:
      rule: (PathPrefix(`/oauth/`) || PathPrefix(`/oauth2callback/`)) && !Path(`/oauth/auth`)
      priority: 1000
      service: postern
    wiki: { rule: Host(`wiki.example.test`), middlewares: [postern], service: wiki }
    admin: { rule: Host(`admin.example.test`), middlewares: [postern], service: admin }

  services:
    postern: { loadBalancer: { servers: [{ url: "http://127.0.0.1:4180" }] } }
    wiki: { loadBalancer: { servers: [{ url: "http://127.0.0.1:8081" }] } }
    admin: { loadBalancer: { servers: [{ url: "http://127.0.0.1:8082" }] } }
