# shellcheck shell=bash
# Source this file to use the recipe's environment. The first use builds it.

POSTKWS_ROOT=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd -P)
export POSTKWS_ROOT
# Kaldi's queue.pl passes on PATH alone, so an environment of this recipe's is also found there.
# Grid Engine puts a folder of its own first.
if [[ -z ${POSTKWS_VENV:-} ]]; then
  while IFS= read -r -d : _folder; do
    if [[ -f $_folder/../recipe.txt && $(<"$_folder/../recipe.txt") == "$POSTKWS_ROOT" ]]; then
      POSTKWS_VENV=$(dirname "$_folder")
      break
    fi
  done <<<"$PATH:"
fi
export POSTKWS_VENV=${POSTKWS_VENV:-$POSTKWS_ROOT/.venv}

"$POSTKWS_ROOT/utils/install.sh" base recipe || return 1

[[ $PATH == "$POSTKWS_VENV/bin:"* ]] || export PATH=$POSTKWS_VENV/bin:$PATH
export PYTHONUTF8=1
# A run starts Python hundreds of times, and should not compile the library each time.
unset PYTHONDONTWRITEBYTECODE

# Parallel work is split into jobs, so each job keeps to one thread.
export OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 MKL_NUM_THREADS=1

# One cache per kind of processor, so unlike cluster nodes never race over compiled code.
NUMBA_CACHE_DIR=$POSTKWS_VENV/numba/$(grep -m 1 -E '^(flags|Features)' /proc/cpuinfo | cksum | cut -d ' ' -f 1)
export NUMBA_CACHE_DIR
