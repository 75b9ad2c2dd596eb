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

# The container image runs on Node.js 24. To keep CI within ten minutes, this second run leaves out the slowest suites
# whose subject is a browser, kubectl or the database rather than Node.js.
if [ "${CI:-}" = true ] && [[ $(node --version) != v24.* ]]; then
  other=$PWD/node_modules/.cache/node-24
  npm install --prefix "$other" --no-save "node-linux-$(node --print process.arch)@24"
  PATH=$(echo "$other"/node_modules/node-linux-*/bin):$PATH
  echo "Running the tests again on Node.js $(node --version)"
  skipped=$(grep -rlE "describeWith\((CHROMIUM|\[.*(CHROMIUM|'kubectl'))" test; echo test/store/crash.test.ts)
  NODE_COMPILE_CACHE=$other/compiled node node_modules/vitest/vitest.mjs run $(printf -- '--exclude %s ' $skipped)
fi
