#!/bin/sh
# Prints a Python of 3.12 or later that can create a virtual environment, or says how to get one.

usable() {
    "$1" -c 'import sys, ensurepip, venv; sys.exit(sys.version_info < (3, 12))' >/dev/null 2>&1
}

if [ -n "${PYTHON:-}" ]; then
    usable "$PYTHON" && echo "$PYTHON" && exit 0
    echo "PYTHON=$PYTHON is not a Python of 3.12 or later with the venv module." >&2
    exit 1
fi

for candidate in python3.12 python3.13 python3.14 python3 python \
    "${PYENV_ROOT:-$HOME/.pyenv}"/versions/3.*/bin/python \
    "$(uv python find '>=3.12' 2>/dev/null)"; do
    usable "$candidate" && echo "$candidate" && exit 0
done

cat >&2 <<'TEXT'
bayesrank needs Python 3.12 or later, with the venv module, and none was found. Install one:
  uv python install 3.12
  pyenv install 3.12
  brew install python@3.12         (macOS)
  apt install python3.12-venv      (Ubuntu 24.04)
Then run make again, or name the interpreter: make test PYTHON=/path/to/python
TEXT
exit 1
