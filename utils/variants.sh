# shellcheck shell=bash disable=SC2154
# Sourced, with the flags of run.sh, by the studies that vary a finished experiment.

flags=("$@")
. utils/read_config.sh
. ./path.sh
. utils/recipe.sh
[[ -f $exp/eval/best/metrics.json ]] || fail "$exp: has no scores of best on eval; run ./run.sh first"

# Score best in a copy of the experiment, so that nothing is retrained: run_variant SUFFIX FLAG...
# The copy keeps its name and its layout, which its markers record, and is left in $variant.
run_variant() {
  local folder root=${exp}_$1
  for folder in "$data" "$exp"; do
    mkdir -p "$root/$folder"
    tar -c -C "$folder" --exclude=./source --exclude=./report . | tar -x -C "$root/$folder"
  done
  # The inputs are named outright, as a conf's own paths may follow the roots.
  ./run.sh "${flags[@]}" --data-root "$root/$data_root" --exp-root "$root/$exp_root" \
    --stop-stage 10 --systems best --keywords "$keywords" --lexicon "$lexicon" \
    --train-data "$train_data" --dev-data "$dev_data" "${@:2}" >"$root/run.log"
  # shellcheck disable=SC2034  # the studies read it
  variant=$root/$exp
}
