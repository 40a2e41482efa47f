# shellcheck shell=bash disable=SC2154
# Stages 8 to 11: the short steps that take a system from its raw hits to the report.

# normalize SYSTEM RAW_HITS METHOD
normalize() {
  local set raw='' kst=()
  [[ $2 != L && $2 != sublattice ]] || raw=$2
  [[ $2 != L ]] || kst=(--ntrue-scale "$lattice_ntrue_scale" --tuned "$(lattice_choice)")
  for set in $sets; do
    step steps/normalize.py --method "$3" --ecf "$data/$set/ecf.xml" "${kst[@]}" \
      "$exp/$set"/{"raw/$2","$1"}
  done
  decide_tuned "$1" "$raw"
}

# fuse SYSTEM METHOD all|oov ALIGNS_THRESHOLDS ADDED_SYSTEM...
fuse() {
  local set system added prefix=
  [[ $3 == all ]] || prefix=--oov-only=
  for set in $sets; do
    added=()
    for system in "${@:5}"; do added+=("$prefix$exp/$set/$system"); done
    step steps/fuse.py --method "$2" --align-thresholds "$4" --keywords "$data/keywords" \
      "${added[@]}" "$exp/$set"/{L,"$1"}
  done
  decide_tuned "$1"
}

# fuse_with_weights SYSTEM METHOD MEMBER...
fuse_with_weights() {
  local set tuned='' members=("${@:3}")
  for set in $sets; do
    if [[ $set == "$(tuning_set)" ]]; then
      tuned=$exp/weights/$1
      with_reference dev steps/tune_fusion.py --method "$2" "${members[@]/#/"$exp/dev/"}" "$tuned"
    fi
    step steps/fuse.py --method "$2" --align-thresholds true --tuned "$tuned" \
      "${members[@]/#/"$exp/$set/"}" "$exp/$set/$1"
  done
  decide_tuned "$1"
}

# calibrate SYSTEM WEIGHS_OTHER_SYSTEMS. The one that weighs none becomes the model folder.
calibrate() {
  local set system evidence calibration=
  [[ $front_end != universal ]] || $2 || calibration=$exp/universal
  for set in $sets; do
    evidence=()
    if $2; then
      evidence=(--lattice-hits "$exp/$set/raw/L")
      for system in $best_evidence; do evidence+=(--extra-hits "$exp/$set/raw/$system"); done
    fi
    if [[ $set == "$(tuning_set)" ]]; then
      calibration=$exp/calibration/$1
      with_reference dev steps/calibrate.py "${evidence[@]}" "$exp/dev/raw/spotter" "$calibration"
    fi
    step steps/apply_calibration.py --ecf "$data/$set/ecf.xml" --calibration "$calibration" \
      "${evidence[@]}" "$exp/$set"/{raw/spotter,"$1"}
  done
  decide "$1" ""
  $2 || step steps/export_model.py --network "$([[ -n $train_posteriors ]] || echo "$exp/$front_end")" \
    --calibration "$calibration" "$data/lang" "$exp"/{unit_stats,model}
}

# decide_tuned SYSTEM [RAW_HITS]
decide_tuned() {
  local tuned=
  if [[ -n $(tuning_set) ]]; then
    tuned=$exp/dev/$1
    with_reference dev steps/tune_threshold.py "$tuned" "$tuned"
  fi
  decide "$1" "$tuned" "${2:-}"
}

# Write a system's kwslist.xml in each set: decide SYSTEM TUNED_THRESHOLD [RAW_HITS]
decide() {
  local set
  for set in $sets; do
    step steps/decide.py --tuned "$2" --raw "${3:+$exp/$set/raw/$3}" "$data/keywords" \
      "$exp/$set/$1" "$exp/$set/$1"
  done
}

score_systems() {
  local names
  read -ra names <<<"$systems"
  in_parallel score_system "${names[@]}"
}

score_system() {
  local set
  for set in $(scored_sets); do
    with_reference "$set" steps/score.py "$exp/$set/$1"{/kwslist.xml,}
  done
}

# Stage 11 also reports the systems of earlier runs, as far as their results still hold.
write_report() {
  local other stale=
  $is_listing || for other in $(planned other); do
    [[ " $reported " == *" $other "* ]] || stale+=" $other"
  done
  [[ -z $stale ]] ||
    echo "run.sh: warning: out of date, and left out of the report:$stale; add any to systems to run it" >&2
  step steps/report.py --sets "$(scored_sets)" --searched "${sets##* }" --quiet true \
    --systems "${reported:-$systems}" "$exp"
  step steps/make_page.py --summary true --plotted "$plotted_systems" "$data" "$exp" "$exp/report"
}
