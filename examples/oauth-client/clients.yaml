# A web application that only needs to know who you are. Each user is asked once.
apiVersion: oauth.openshift.io/v1
kind: OAuthClient
metadata: { name: wiki }
secret: replace-this-secret
redirectURIs: ["http://127.0.0.1:8080/callback"]
grantMethod: prompt
scopeRestrictions:
  - literals: ["user:info"]
---
# A command-line tool. It has no secret, so it must use PKCE, and it may listen on any loopback port.
apiVersion: oauth.openshift.io/v1
kind: OAuthClient
metadata: { name: deploy-tool }
redirectURIs: ["http://127.0.0.1/callback"]
grantMethod: prompt
accessTokenMaxAgeSeconds: 3600
scopeRestrictions:
  - literals: ["user:info"]
  - clusterRole: { roleNames: [view, edit], namespaces: ["*"] }
