#!/usr/bin/env bash
# Runs tests on another version of Node.js, which it installs from npm. Usage: test-on-node.sh VERSION [TEST ...]
set -euo pipefail
cd "$(dirname "$0")/.."

version=$1
shift
folder=$PWD/node_modules/.cache/node-$version
npm install --prefix "$folder" --no-save "node-linux-$(node --print process.arch)@$version"
PATH=$(echo "$folder"/node_modules/node-linux-*/bin):$PATH

echo "Running the tests on Node.js $(node --version)"
NODE_COMPILE_CACHE=$folder/compiled node node_modules/vitest/vitest.mjs run "$@"
