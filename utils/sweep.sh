#!/usr/bin/env bash
# Run an experiment again for each value of some settings, sharing all that those leave unchanged,
# and give one table and one plot. The choice among them is made on dev.
# Usage: utils/sweep.sh SETTING="VALUE VALUE..."... [flags of run.sh]
# Example: utils/sweep.sh unit_duration="0.05 0.07 0.09" --systems sdtw_bin_sto
# A value that holds spaces needs commas between the values.

# shellcheck disable=SC2154  # the settings come from conf/
set -euo pipefail
cd "$(dirname "$0")/.."
swept=() flags=()
while (($#)); do
  case $1 in
    --help) break ;;
    --*=*) flags+=("$1") ;;
    --*) flags+=("${@:1:2}") && shift ;;
    *=?*) swept+=("$1") ;;
    *) echo "$0: error: '$1' is not SETTING=\"VALUE VALUE...\"; see --help" >&2 && exit 1 ;;
  esac
  shift || true
done
((${#swept[@]} && !$#)) || exec sed -n '2,/^$/s/^# \?//p' "utils/${0##*/}"
set -- "${flags[@]}"
. utils/read_config.sh
base=${from:-$name}
[[ -d $exp_root/$base ]] || ./run.sh "${flags[@]}"

variants=()
# Run every combination of the settings from some number on: sweep NUMBER NAME LABEL FLAG...
sweep() {
  local setting values value number=0 suffix
  if (($1 == ${#swept[@]})); then
    echo "==== $3"
    ./run.sh "${flags[@]}" --from "$base" --name "$2" "${@:4}"
    variants+=("$3" "$exp_root/$2")
    return
  fi
  setting=${swept[$1]%%=*}
  IFS=$([[ ${swept[$1]} == *,* ]] && echo , || echo ' ') read -ra values <<<"${swept[$1]#*=}"
  for value in "${values[@]}"; do
    suffix=$value number=$((number + 1))
    [[ $value =~ ^[[:alnum:]._-]{1,20}$ ]] || suffix=$number
    sweep $(($1 + 1)) "$2_${setting}_$suffix" "${3:+$3, }$setting=$value" "${@:4}" "--$setting=$value"
  done
}
sweep 0 "$name" ""
utils/sweep_table.py --systems "$systems" "${variants[@]}" "${exp}_sweep_$(IFS=_ && echo "${swept[*]%%=*}")"
