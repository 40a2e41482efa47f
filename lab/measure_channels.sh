#!/usr/bin/env bash
# Pass eval through a generated telephone line, two rooms and noise, and print the ATWV of best in
# each. The model and its calibration stay those of the finished run with the same flags.
# Example: lab/measure_channels.sh --config conf/czech.conf

# shellcheck disable=SC2154  # the settings come from conf/
set -euo pipefail
cd "$(dirname "$0")/.."
[[ ${1:-} != --help ]] || exec sed -n '2,/^$/s/^# \?//p' "utils/${0##*/}"
. lab/variants.sh

scored=("$exp/eval/best")
for channel in telephone room far_room noise; do
  steps/degrade_data.py --channel "$channel" "$data/eval" "$data/source/eval_in_$channel"
  run_variant "in_$channel" --eval-data "$data/source/eval_in_$channel" \
    --eval-ecf "$data/eval/ecf.xml" --eval-rttm "$(reference_of eval)"
  scored+=("$variant/eval/best")
done
lab/summarize.py --share-of-first true "${scored[@]}"
