# shellcheck shell=bash disable=SC2154
# Sourced, with the flags of run.sh, by the studies that vary a finished experiment.

flags=("$@")
. utils/read_config.sh
. ./path.sh
. utils/recipe.sh
[[ -f $exp/eval/best/metrics.json ]] || fail "$exp: has no scores of best on eval; run ./run.sh first"

# Score best in a copy of the experiment, so that nothing is retrained: run_variant SUFFIX FLAG...
run_variant() {
  local folder
  for folder in "$data" "$exp"; do
    mkdir -p "${folder}_$1"
    tar -c -C "$folder" --exclude=./source --exclude=./report . | tar -x -C "${folder}_$1"
  done
  # The inputs are named outright, as a conf's own paths may follow the name.
  ./run.sh "${flags[@]}" --name "${name}_$1" --stop-stage 10 --systems best --keywords "$keywords" \
    --train-data "$train_data" --dev-data "$dev_data" --lexicon "$lexicon" "${@:2}" >/dev/null
}
