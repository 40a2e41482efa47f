#!/usr/bin/env bash
# Set up the environment and run the tests. Arguments go to pytest; "-m slow" runs the long ones.
set -euo pipefail
cd "$(dirname "$0")/.."

. ./path.sh
utils/install.sh test
exec pytest --numprocesses 2 --dist worksteal -m "not slow" "$@"
