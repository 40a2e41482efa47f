#!/usr/bin/env bash
# Get some files of one commit of a public repository. It fetches no others, and can be run again.
# Usage: local/git_download.sh DOWNLOAD_DIR URL COMMIT PATTERN...
# The patterns are as in .gitignore. URL may be the path of a clone that you already have.
set -euo pipefail

(($# >= 4)) || { echo "usage: $0 DOWNLOAD_DIR URL COMMIT PATTERN..." >&2 && exit 2; }
directory=$1 url=$2 commit=$3
stamp=$directory/.git/postkws_download
wanted=$(printf '%s\n' "${@:3}")
[[ ! -f $stamp || $(<"$stamp") != "$wanted" ]] || exit 0

fail() {
  echo "$0: $*" >&2
  exit 1
}

hash git 2>/dev/null || fail "needs git to get $url; install it"
if [[ ! -d $directory/.git ]]; then
  echo "Downloading $url into $directory"
  git clone --quiet --no-checkout --filter=blob:none -- "$url" "$directory" ||
    fail "$url: could not be cloned; check the network, or give the path of a clone"
  touch "$stamp"
fi
[[ -f $stamp ]] || fail "$directory: is a checkout of your own; give it as the URL instead"
git -C "$directory" sparse-checkout set --no-cone -- "${@:4}"
git -C "$directory" checkout --quiet --force --detach "$commit" ||
  fail "$url: its commit $commit could not be fetched; run again to go on"
echo "$wanted" >"$stamp"
