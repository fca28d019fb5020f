#!/usr/bin/env bash
# The tests that need no QGIS, on Python 3.9 with the libraries in oldest.txt. Arguments go to pytest.
set -euo pipefail
cd "$(dirname "$0")/.."

python=
for candidate in python3.9 "${PYENV_ROOT:-$HOME/.pyenv}"/versions/3.9.*/bin/python; do
    if "$candidate" -c 'import sys, ensurepip; sys.exit(sys.version_info[:2] != (3, 9))' 2>/dev/null; then
        python=$candidate
    fi
done
if [ -z "$python" ]; then
    echo "NOT RUN: the oldest libraries need Python 3.9, which is neither on the PATH nor in pyenv."
    exit 0
fi

if ! cmp -s tools/oldest.txt .venv-oldest/ready; then
    "$python" -m venv --clear .venv-oldest
    .venv-oldest/bin/python -m pip install -q --upgrade pip
    .venv-oldest/bin/pip install -q -r tools/oldest.txt -e .
    cp tools/oldest.txt .venv-oldest/ready
fi
.venv-oldest/bin/pytest -p no:cacheprovider "${@:-tests/core}"
