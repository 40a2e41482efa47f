#!/usr/bin/env bash
# Get the Debian packages that hold a corpus. Needs no root.
# Usage: local/debian_download.sh DOWNLOAD_DIR PACKAGE...
set -euo pipefail

mkdir -p "${1:?usage: $0 DOWNLOAD_DIR PACKAGE...}"
directory=$(cd "$1" && pwd)

missing=()
for package in "${@:2}"; do
  compgen -G "$directory/${package}_*.deb" >/dev/null || missing+=("$package")
done
((${#missing[@]})) || exit 0

download() {
  local apt=(apt-get -qq -o "Dir::State::Lists=$scratch/lists" -o "Dir::Cache=$scratch/cache"
    -o Debug::NoLocking=true -o "APT::Sandbox::User=$(id -un)")
  mkdir -p "$scratch/lists/partial" "$scratch/cache/archives/partial"
  "${apt[@]}" update || true # one unreachable source need not stop the download
  (cd "$scratch" && "${apt[@]}" download "${missing[@]}") && mv "$scratch"/*.deb "$directory"
}

scratch=$(mktemp -d "$directory/partial.XXXXXX")
trap 'rm -rf "$scratch"' EXIT
echo "Downloading ${missing[*]} into $directory"
if ! download >"$directory/download.log" 2>&1; then
  echo "$0: apt-get could not download the corpus (see $directory/download.log); get" \
    "${missing[*]/%/_*_all.deb} from any Debian mirror, put them in $directory, and run again" >&2
  exit 1
fi
