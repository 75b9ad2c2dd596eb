# A hub, OpenLDAP, and two apps that each have a sidecar. Run `docker compose up --build` in this folder, and open
# http://wiki.localhost:4181 and http://board.localhost:4182. Sign in as alice (password alice-secret), who may use
# both, as bob (bob-secret), who may use the wiki, or as carol (carol-secret), who may use neither.
x-postern: &postern
  build: ../..
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-sidecar: &sidecar
  <<: *postern
  # This sample has no certificates, and a sidecar sends tokens over plain HTTP to localhost only.
  network_mode: service:hub
  volumes: ["./account:/var/run/secrets/kubernetes.io/serviceaccount:ro,z"]

x-app: &app # Answers with the request that it got. It publishes no port, so the way to it is through its sidecar.
  image: traefik/whoami:v1.10
  command: [--port, "8080"]

services:
  hub:
    <<: *postern
    command: [--config, /etc/postern/postern.yaml]
    environment:
      LDAP_PASSWORD: reader-secret
    ports: ["127.0.0.1:4180:4180", "127.0.0.1:4181:4181", "127.0.0.1:4182:4182"]
    volumes: [".:/etc/postern:ro,z", "store:/var/lib/postern"]
    depends_on: [ldap]

  wiki-sidecar:
    <<: *sidecar
    command:
      - --provider=openshift
      - --authority-url=http://localhost:4180
      - --openshift-service-account=proxy
      - '--openshift-sar={"namespace":"tools","resource":"services","resourceName":"wiki","verb":"get"}'
      - --upstream=http://wiki:8080
      - --http-address=:4181
      - --https-address=
      - --redirect-url=http://wiki.localhost:4181/oauth/callback
      - --logout-url=http://localhost:4180/oauth/sign_out
      - --cookie-secure=false
      - --cookie-secret=a-sample-secret-of-the-wiki

  board-sidecar:
    <<: *sidecar
    command:
      - --provider=openshift
      - --authority-url=http://localhost:4180
      - --openshift-service-account=proxy
      - '--openshift-sar={"namespace":"tools","resource":"services","resourceName":"board","verb":"get"}'
      - --upstream=http://board:8080
      - --http-address=:4182
      - --https-address=
      - --redirect-url=http://board.localhost:4182/oauth/callback
      - --logout-url=http://localhost:4180/oauth/sign_out
      - --cookie-secure=false
      - --cookie-secret=a-sample-secret-of-the-board
      - --skip-provider-button

  wiki: *app
  board: *app

  ldap:
    build: ../compose/ldap
    # slapd sets memory aside for every file that it may open, and some hosts allow a billion.
    ulimits:
      nofile: 1024

volumes:
  store:
