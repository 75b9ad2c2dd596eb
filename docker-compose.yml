# Postern, an app and OpenLDAP. Run `docker compose up --build`, open http://localhost:4180, and sign in as
# alice (password alice-secret), who may open /admin/, or as bob (bob-secret), who may not.
services:
  postern:
    build: .
    command: [--config, /etc/postern/postern.yaml]
    environment:
      LDAP_PASSWORD: reader-secret
    ports: ["127.0.0.1:4180:4180"]
    volumes:
      - ./examples/compose/postern.yaml:/etc/postern/postern.yaml:ro,z
      - store:/var/lib/postern
    read_only: true
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    depends_on: [app, ldap]

  # Answers with the request that it got. It publishes no port, so the way to it is through Postern.
  app:
    image: traefik/whoami:v1.10
    command: [--port, "8080"]

  ldap:
    build: examples/compose/ldap
    # slapd sets memory aside for every file that it may open, and some hosts allow a billion.
    ulimits:
      nofile: 1024

volumes:
  store:
