#!/usr/bin/env bash
# Installs the Debian or Ubuntu packages of the programs that are missing. Usage: packages.sh PROGRAM=PACKAGE ...
# A PROGRAM may be a path with wildcards.
set -euo pipefail

missing=()
for pair in "$@"; do
  program=${pair%=*}
  PATH="$PATH:/usr/sbin" command -v "$program" >/dev/null || compgen -G "$program" >/dev/null || missing+=("${pair#*=}")
done
[ ${#missing[@]} -gt 0 ] || exit 0

if ! command -v apt-get >/dev/null; then
  echo "This is not Debian or Ubuntu. Install these yourself, or what needs them is skipped: ${missing[*]}"
  exit 0
fi
echo "Installing system packages: ${missing[*]}"
as_root=()
[ "$(id -u)" = 0 ] || as_root=(sudo)

# The tests start their own servers on loopback, so the packages must not start theirs.
policy=/usr/sbin/policy-rc.d
if [ ! -e "$policy" ]; then
  printf '#!/bin/sh\nexit 101\n' | "${as_root[@]}" install -m 755 /dev/stdin "$policy"
  trap '"${as_root[@]}" rm -f "$policy"' EXIT
fi

"${as_root[@]}" apt-get update -qq
available=()
for package in "${missing[@]}"; do
  if apt-get install --simulate -qq "$package" >/dev/null 2>&1; then available+=("$package"); else
    echo "This system has no package $package. Install its program yourself, or what needs it is skipped."
  fi
done
"${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends \
  -o Dpkg::Options::=--force-unsafe-io "${available[@]}" >/dev/null
