#!/usr/bin/env bash
# Pass eval through a generated telephone line, two rooms and noise, and print the ATWV of best in
# each. The model and its calibration stay those of the finished run with the same flags.
# Example: utils/measure_channels.sh --config conf/czech.conf

# shellcheck disable=SC2154  # the settings come from conf/
set -euo pipefail
cd "$(dirname "$0")/.."
[[ ${1:-} != --help ]] || exec sed -n '2,/^$/s/^# \?//p' "utils/${0##*/}"
flags=("$@")
. utils/read_config.sh
. ./path.sh
. utils/recipe.sh
[[ -f $exp/eval/best/metrics.json ]] || fail "$exp: has no scores of best on eval; run ./run.sh first"

scored=("$exp/eval/best")
for channel in telephone room far_room noise; do
  # Each channel is an experiment of its own, which starts as a copy so that nothing is retrained.
  for folder in "$data" "$exp"; do
    mkdir -p "${folder}_in_$channel"
    tar -c -C "$folder" --exclude=./eval --exclude=./source --exclude=./report . |
      tar -x -C "${folder}_in_$channel"
  done
  steps/degrade_data.py --channel "$channel" "$data/eval" "${data}_in_$channel/degraded"
  # The sets are named outright, as the conf's own paths would follow the new name.
  ./run.sh "${flags[@]}" --name "${name}_in_$channel" --stage 1 --stop-stage 10 --systems best \
    --train-data "$train_data" --dev-data "$dev_data" --keywords "$keywords" --lexicon "$lexicon" \
    --eval-data "${data}_in_$channel/degraded" --eval-ecf "$data/eval/ecf.xml" \
    --eval-rttm "$(reference_of eval)" >/dev/null
  scored+=("${exp}_in_$channel/eval/best")
done
utils/summarize.py --share-of-first true "${scored[@]}"
