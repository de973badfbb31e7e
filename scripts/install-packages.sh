#!/bin/sh
# Installs the npm packages if any is missing. It is a shell script because tsx is one of them.
set -eu
cd "$(dirname "$0")/.."

# A linked node_modules belongs to another checkout.
[ -L node_modules ] && exit 0
npm ls --depth=0 --include=dev >/dev/null 2>&1 && exit 0

echo "Installing npm packages" >&2
npm install --include=dev --ignore-scripts --no-save --no-audit --no-fund >&2
