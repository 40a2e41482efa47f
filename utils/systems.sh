# shellcheck shell=bash disable=SC2154
# Sourced by run.sh: the short steps that take one system from its raw hits to its scores.

# Call a function on each system of a list, $nj at a time but no more than there are cores.
for_each() {
  local system running=() failed=0 pid
  for system in $2; do
    if ((${#running[@]} >= nj || ${#running[@]} >= $(getconf _NPROCESSORS_ONLN))); then
      wait "${running[0]}" || failed=1
      running=("${running[@]:1}")
    fi
    ((!failed)) || break
    "$1" "$system" &
    running+=("$!")
  done
  for pid in "${running[@]}"; do wait "$pid" || failed=1; done
  return "$failed"
}

normalize_system() {
  local set method=${1##*_}
  [[ $1 == *_* ]] || method=sto
  for set in $sets; do
    if [[ $1 == L ]]; then
      steps/normalize.py --method kst --ecf "$data/$set/ecf.xml" \
        --ntrue-scale "$(tuned ntrue_scale 1.5)" "$exp/$set"/{raw/L,L}
    else
      steps/normalize.py --method "$method" --ecf "$data/$set/ecf.xml" "$exp/$set"/{"raw/${1%_*}","$1"}
    fi
  done
  decide "$1" "$(tuning_set)"
}

fuse_system() {
  local set added method=${1#*_} aligned=$align_fusion
  for set in $sets; do
    added=("$exp/$set"/{symsup,sdtw}_bin_sto)
    case $1 in
      L+PP) method=mean ;;
      L+PP_oov) method=mean added=("${added[@]/#/--oov-only=}") ;;
      L+PP_cube) aligned=false added=("$exp/$set/sdtw_bin_b") ;;
      L+PP_*) ;;
      *_oov) method=mean added=("--oov-only=$exp/$set/${1:2:-4}") ;;
      *) method=mean added=("$exp/$set/${1#L+}") ;;
    esac
    steps/fuse.py --method "$method" --align-thresholds "$aligned" --keywords "$data/keywords" \
      "${added[@]}" "$exp/$set"/{L,"$1"}
  done
  decide "$1" "$(tuning_set)"
}

calibrate_system() {
  local set system evidence calibration=
  for set in $sets; do
    evidence=()
    if [[ $1 == best ]]; then
      evidence=(--lattice-hits "$exp/$set/raw/L")
      for system in $best_evidence; do evidence+=(--extra-hits "$exp/$set/raw/$system"); done
    fi
    if [[ $set == "$(tuning_set)" ]]; then
      calibration=$exp/calibration/$1
      with_reference dev steps/calibrate.py "${evidence[@]}" "$exp/dev/raw/spotter" "$calibration"
    fi
    steps/apply_calibration.py --ecf "$data/$set/ecf.xml" --calibration "$calibration" \
      "${evidence[@]}" "$exp/$set"/{raw/spotter,"$1"}
  done
  decide "$1" ""
  if [[ $1 == best_nolattice ]]; then
    steps/export_model.py --network "$([[ -n $train_posteriors ]] || echo "$exp/$front_end")" \
      --calibration "$calibration" "$data/lang" "$exp"/{unit_stats,model}
  fi
}

# Write a system's kwslist.xml in each set: decide SYSTEM TUNING_SET
decide() {
  local set tuned=${2:+$exp/$2/$1}
  [[ -z $tuned ]] || with_reference "$2" steps/tune_threshold.py "$tuned" "$tuned"
  for set in $sets; do
    steps/decide.py --tuned "$tuned" "$data/keywords" "$exp/$set/$1" "$exp/$set/$1"
  done
}

score_system() {
  local set
  for set in $(scored_sets); do
    with_reference "$set" steps/score.py "$exp/$set/$1"/{kwslist.xml,}
  done
}
