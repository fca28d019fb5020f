#!/usr/bin/env bash
# Install the committed tree as a wheel and from git, each into a new environment, and run the demo there.
set -euo pipefail
checkout=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

for source in wheel git; do
    "${PYTHON:-python3}" -m venv "$source"
    package="git+file://$checkout"
    if [ "$source" = wheel ]; then
        wheel/bin/pip wheel -q --no-deps -w built "$package"
        package=$(echo built/hvmap-*.whl)
    fi
    "$source/bin/pip" install -q "$package"
    "$source/bin/hvmap" demo "$source-demo" --quiet
    test -s "$source-demo/depth.tif"
done
