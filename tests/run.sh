#!/usr/bin/env bash
# Set up the environment and run the tests. Arguments go to pytest.
set -euo pipefail
cd "$(dirname "$0")/.."

. ./path.sh
utils/install.sh test train
exec pytest --numprocesses 2 --dist worksteal "$@"
