#!/usr/bin/env bash
# Set up the environment and run the tests. Arguments go to pytest; "-m slow" runs the others.
set -euo pipefail
cd "$(dirname "$0")/.."

. ./path.sh
utils/install.sh test
# Three workers keep two cores busy while one waits for a shared fixture, a browser or Slurm.
exec pytest --numprocesses 3 --dist worksteal -m "not slow" "$@"
