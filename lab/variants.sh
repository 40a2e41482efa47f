# shellcheck shell=bash disable=SC2154
# Sourced, with the flags of run.sh, by the studies that vary a finished experiment.

flags=("$@")
. utils/read_config.sh
. ./path.sh
. utils/recipe.sh
[[ -f $exp/eval/best/metrics.json ]] || fail "$exp: has no scores of best on eval; run ./run.sh first"

# Score best in an experiment that starts from this one, and name it in $variant.
# run_variant SUFFIX FLAG...
run_variant() {
  ./run.sh "${flags[@]}" --from "$name" --name "${name}_$1" --stop-stage 10 --systems best "${@:2}" \
    >"${exp}_$1.log"
  # shellcheck disable=SC2034  # the studies read it
  variant=${exp}_$1
}
