#!/usr/bin/env bash
# Installs bayesrank as a user would, from a wheel and from a git URL, and uses it away from the
# checkout.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
python=$(cd "$root" && "$(sh scripts/find-python.sh)" -c 'import sys; print(sys.executable)')
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"
unset PYTHONPATH BAYESRANK_DATA
export BAYESRANK_CACHE="$work/cache" PIP_DISABLE_PIP_VERSION_CHECK=1

"$python" -m venv env
pip() { env/bin/python -m pip --quiet "$@"; }
check() { env/bin/python -I "$root/scripts/check_installed.py" "$@"; }

echo "Installing the wheel"
pip wheel --no-deps --wheel-dir dist "$root"
pip install --no-compile dist/bayesrank-*.whl
check --fit

echo "Installing from a git URL"
pip uninstall --yes bayesrank
pip install --no-compile "git+file://${root// /%20}@$(git -C "$root" rev-parse HEAD)"
check
