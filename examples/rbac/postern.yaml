# A shop's back office, where roles decide who may read and who may change.
# Run it from this folder:  postern --config postern.yaml
# The passwords are alice-secret, bob-secret and carol-secret. Replace users.htpasswd before anyone else can connect.
listen: { http: "127.0.0.1:4180", api: "127.0.0.1:4181" }
store: ./postern-data
manifests: [./policy]

identityProviders:
  - name: local
    type: HTPasswd
    htpasswd: { fileData: { file: users.htpasswd } }

upstreams:
  - url: http://127.0.0.1:8080
    rules:
      - path: /public/
        allow: anyone
      # A review can name a resource and a verb of your own.
      - path: /refunds/
        allow:
          review: { namespace: shop, group: shop.example.com, resource: refunds, verb: approve }
      # With no verb, GET needs "get", POST "create", PUT "update", and so on.
      - allow:
          review: { namespace: shop, resource: services, name: web }
