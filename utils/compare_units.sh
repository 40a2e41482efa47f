#!/usr/bin/env bash
# Train phone and grapheme GMMs, with and without contexts, run the subword systems on each, and
# print Tables 2 to 4 of Tejedor et al. (2008). It takes the flags of run.sh.
# Example: utils/compare_units.sh --config conf/spanish.conf

# shellcheck disable=SC2154  # the settings come from conf/
set -euo pipefail
cd "$(dirname "$0")/.."
[[ ${1:-} != --help ]] || exec sed -n '2,/^$/s/^# \?//p' "utils/${0##*/}"
flags=("$@")
. utils/read_config.sh
((tied_states)) || tied_states=1000

# run NAME UNITS TIED_STATES GAUSSIANS; the numbers of Gaussians are the paper's.
run() {
  ./run.sh --front-end gmm --hlda-dimensions 0 --gaussians "$4" --systems "onebest sublattice hybrid filler" \
    --singleton-questions "$([[ $2 == grapheme ]] && echo true || echo false)" "${flags[@]}" \
    --name "${name}_$1" --units "$2" --tied-states "$3"
}

run monophone phone 0 15
run triphone phone "$tied_states" 11
run monographeme grapheme 0 15
run trigrapheme grapheme "$tied_states" 8
utils/unit_tables.py --data-root "$data_root" "${exp}_"{monophone,triphone,monographeme,trigrapheme,units}
