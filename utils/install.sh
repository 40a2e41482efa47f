#!/usr/bin/env bash
# Install pinned package groups (requirements/GROUP.txt) into the recipe's environment.
# Usage: utils/install.sh base|recipe|test|lint|benchmark|ctc ...
set -euo pipefail

root=$(cd "$(dirname "$0")/.." && pwd -P)
venv=${POSTKWS_VENV:-$root/.venv}

fail() {
  echo "$0: $*" >&2
  exit 1
}

# The root is part of the stamp because the package is installed by reference to it.
stamp() { { echo "$root"; cat "$root/requirements/$1.txt"; } | cksum; }

is_installed() { [[ -f $venv/$1.stamp && $(<"$venv/$1.stamp") == "$(stamp "$1")" ]]; }

has_recipe_packages() {
  "$venv/bin/python" -c 'import importlib.util as util, sys
sys.exit(not all(map(util.find_spec, ("matplotlib", "pynini", "sklearn", "soundfile"))))'
}

make_venv() {
  local python
  # Making it again with another Python would leave it half of each.
  "$venv/bin/python" -m pip --version &>/dev/null && return
  for python in ${PYTHON:-python3 python3.11 python3.12 python3.13}; do
    if "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then
      "$python" -m venv "$venv" >&2 ||
        fail "$python cannot make a virtual environment; on Debian, install python3-venv"
      return
    fi
  done
  fail "no Python 3.11 or newer found; set PYTHON=/path/to/python3"
}

pip_install() {
  "$venv/bin/python" -m pip install --disable-pip-version-check "$@" >>"$venv/install.log" 2>&1 ||
    fail "pip failed; see $venv/install.log"
}

for group in base "$@"; do
  [[ -f $root/requirements/$group.txt ]] || fail "no group '$group' in $root/requirements"
  is_installed "$group" && continue
  # A recipe from "postkws init" borrows its base packages from the environment that made it.
  if [[ $group == base && ! -f $root/pyproject.toml ]]; then
    [[ -x $venv/bin/python ]] || fail "$venv is gone; make the recipe again with postkws init"
    continue
  fi
  # It also borrows the recipe's own packages, if that environment has them.
  if [[ $group == recipe && ! -f $root/pyproject.toml ]] && has_recipe_packages; then
    stamp recipe >"$venv/recipe.stamp"
    continue
  fi
  mkdir -p "$(dirname "$venv")"
  (
    flock 9 2>/dev/null || echo "$0: warning: $venv.lock: cannot lock; start no second run" >&2
    is_installed "$group" && exit
    echo "Installing the $group packages into $venv"
    [[ $group != base ]] || make_venv
    ! grep -q == "$root/requirements/$group.txt" ||
      pip_install --only-binary :all: -r "$root/requirements/$group.txt"
    [[ $group != base ]] || pip_install --no-deps --editable "$root"
    [[ $group != base ]] || echo "$root" >"$venv/recipe.txt"
    stamp "$group" >"$venv/$group.stamp"
  ) 9>"$venv.lock"
done
