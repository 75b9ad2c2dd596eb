# OpenLDAP with the sample users. It is for trying Postern: its passwords are public, and it has no TLS.
FROM debian:bookworm-slim
RUN apt-get update \
 && DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends slapd \
 && rm -rf /var/lib/apt/lists/*
WORKDIR /srv/ldap
COPY --chown=openldap slapd.conf users.ldif ./
RUN mkdir db && slapadd -f slapd.conf -l users.ldif && chown -R openldap db
USER openldap
CMD ["slapd", "-d", "stats", "-f", "slapd.conf", "-h", "ldap://:1389"]
