#!/usr/bin/env bash
# Get the two Debian packages that hold the Czech speech and its transcripts. Needs no root.
# Usage: local/czech_download.sh DOWNLOAD_DIR
set -euo pipefail

mkdir -p "${1:?usage: $0 DOWNLOAD_DIR}"
directory=$(cd "$1" && pwd)

missing=()
for package in fillets-ng-data fillets-ng-data-cs; do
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
  echo "$0: apt-get could not download the corpus (see $directory/download.log); get the Debian" \
    "packages fillets-ng-data_1.0.1-1.1_all.deb and fillets-ng-data-cs_1.0.1-1.1_all.deb," \
    "put both files in $directory, and run again" >&2
  exit 1
fi
