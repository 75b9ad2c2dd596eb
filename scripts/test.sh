#!/usr/bin/env bash
# Sets up a fresh Debian or Ubuntu machine, and runs every check.
set -euo pipefail
cd "$(dirname "$0")/.."

scripts/packages.sh git=git curl=curl openssl=openssl prlimit=util-linux slapd=slapd ldapmodify=ldap-utils \
  htpasswd=apache2-utils chromium=chromium nginx=nginx-light caddy=caddy kubectl=kubernetes-client \
  '/usr/lib/postgresql/*/bin/initdb=postgresql'
npm ci

npm run lint
npm run types
npm run imports
TEST_INSTALL=true npm test

# CI goes on to other versions of Node.js, which differ in their sockets, TLS and workers.
if [ "${CI:-}" = true ]; then
  scripts/test-on-node.sh 24
  scripts/test-on-node.sh 26
  # The oldest version that `engines` allows, and the other long-term release, run the data path alone.
  scripts/test-on-node.sh 20.19.0 test/proxy/transport test/proxy/data-path test/proxy/rfc-
  scripts/test-on-node.sh 22 test/proxy/transport test/proxy/data-path test/proxy/rfc-
fi
