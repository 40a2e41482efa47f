# shellcheck shell=bash disable=SC2154
# Stage 7: the searches in decoded units, and the word-and-filler spotter.

# Succeed if the front end's own HMM states are searched, and not its unit posteriors.
has_states() { $has_own_states || ((tied_states)); }

# Steps of 10 ms give many more paths, and lose fewer units, than those of 30 ms.
if has_states; then
  : "${unit_insertion_penalty:=0}" "${unit_decode_beam:=10}" "${unit_lattice_beam:=6}"
else
  : "${unit_insertion_penalty:=-1}" "${unit_decode_beam:=11}" "${unit_lattice_beam:=8}"
fi

# Run a step on the states of a set: with_states SET STEP ARGUMENT...
with_states() {
  local own=()
  ! has_states || own=(--front-end "$exp/$front_end" "$exp/$1/features")
  step "$2" "${jobs[@]}" "${own[@]}" "${@:3}"
}

decode_units() {
  with_states "$1" steps/decode.py --beam "$unit_decode_beam" --lattice-beam "$2" \
    --acoustic-scale "$unit_acoustic_scale" "$exp"/{unit_graph,unit_stats} "$exp/$1"/{posteriors,unit_lattices}
  step steps/best_units.py "$exp/$1"/{unit_lattices,posteriors,unit_strings}
}

make_unit_lattices() {
  local set
  step steps/make_unit_graph.py --insertion-penalty="$unit_insertion_penalty" \
    --model "$(! has_states || echo "$exp/$front_end")" \
    "$exp"/{unit_stats,train/{posteriors,alignments},unit_graph}
  for set in $sets; do decode_units "$set" "$unit_lattice_beam"; done
}

train_access_costs() {
  local set=dev reference
  reference=$(reference_of dev)
  if [[ -z $(tuning_set) ]]; then
    set=train reference=$exp/train/alignments
    decode_units train 1 # only its best paths are read
  fi
  step steps/train_access_costs.py --encoding "$encoding" "$reference" "$data/lang" \
    "$exp/$set"/{posteriors,unit_strings} "$exp/access_costs"
}

search_best_units() {
  local set
  for set in $sets; do
    step steps/search_onebest.py "${jobs[@]}" --max-hits "$max_hits" --ratio "$onebest_ratio" \
      --max-cost="$onebest_max_cost" --max-overlap "$onebest_max_overlap" --beam "$onebest_beam" \
      "$exp"/{queries/bin,access_costs} "$exp/$set"/{posteriors,unit_strings,raw/onebest}
  done
}

search_unit_lattices() {
  local set
  for set in $sets; do
    step steps/search_lattices.py "${jobs[@]}" --best-path true --max-hits "$max_hits" \
      "$exp/queries/bin" "$exp/$set"/{unit_lattices,posteriors,raw/sublattice}
  done
}

search_with_fillers() {
  local set
  for set in $sets; do
    with_states "$set" steps/search_filler.py --beam "$filler_beam" --max-hits "$max_hits" \
      "$exp"/{queries/bin,unit_stats} "$exp/$set"/{posteriors,raw/filler}
  done
}

check_filler_hits() {
  local set inputs checker=
  for set in $sets; do
    inputs=("$exp"/{queries/bin,access_costs} "$exp/$set"/{posteriors,unit_strings,raw/filler})
    if [[ $set == "$(tuning_set)" ]]; then
      checker=$exp/checker
      with_reference dev steps/train_checker.py "${inputs[@]}" "$checker"
    fi
    step steps/check_hits.py --checker "$checker" "${inputs[@]}" "$exp/$set/raw/hybrid"
  done
}
