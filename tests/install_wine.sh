#!/usr/bin/env bash
# Set up Windows's Python under Wine, with the command's packages, for tests/test_windows.py.
# Usage: tests/install_wine.sh DIRECTORY; then set POSTKWS_WINE_DIR to it. It needs wine and ld.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd -P)
mkdir -p "$1"
cd "$1"
cmp -s "$root/requirements/base.txt" installed.txt && exit

[[ -f py/python.exe ]] ||
  micromamba create -qy -p "$PWD/py" --platform win-64 --override-channels -c conda-forge python=3.12
python -m pip install -q --no-compile --upgrade --platform win_amd64 --only-binary :all: \
  --python-version 3.12 --target py/Lib/site-packages -r "$root/requirements/base.txt" colorama
# safetensors asks for a source of random numbers that Wine 8 has under another name.
printf '%s\n' "LIBRARY bcryptprimitives.dll" EXPORTS "ProcessPrng = advapi32.SystemFunction036" >prng.def
ld -m i386pep --shared -e 0 prng.def -o py/bcryptprimitives.dll
WINEPREFIX=$PWD/prefix WINEARCH=win64 WINEDEBUG=-all WINEDLLOVERRIDES=mscoree,mshtml,winemenubuilder.exe= \
  wine winecfg -v win10 </dev/null
cp "$root/requirements/base.txt" installed.txt
