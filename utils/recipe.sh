# shellcheck shell=bash disable=SC2154,SC2034
# Sourced by run.sh after the conf: what follows from the settings.

# Print the heading of a stage, and succeed if it is to run.
begin_stage() {
  ((stage <= $1 && $1 <= stop_stage)) && echo "== Stage $1: $2 (${SECONDS} s)"
}

# The value of a per-set variable: "of dev rttm" is $dev_rttm.
of() {
  local variable=$1_$2
  printf '%s' "${!variable:-}"
}

# Run a check, and go on if it fails, so that one run reports every fault.
checks_failed=false
check() { "$@" || { checks_failed=true && false; }; }

# Check those files of a set that only later stages read.
check_inputs() {
  local more=(--exists "$(of "$1" lattices)" --exists "$(of "$1" lattice_hits)" --exists "$(of "$1" utterance_map)")
  [[ $1 != train ]] || more+=(--alignments "$train_alignments" --alignment-model "$alignment_model"
    --exists "$lattice_words" --keywords "${unchecked_keywords:-}")
  check steps/check_inputs.py --rttm "$(of "$1" rttm)" --ctm "$(of "$1" ctm)" --phones "$phones" \
    --model "$model" --posteriors "$(of "$1" posteriors)" "${posterior_options[@]}" "${more[@]}" \
    --encoding "$encoding" "$data"/{"$1",lang}
}

# Print the RTTM of a set, or nothing if it has no reference.
reference_of() {
  if [[ -n $(of "$1" rttm) ]]; then
    of "$1" rttm
  elif [[ -n $(of "$1" ctm) ]]; then
    echo "$exp/$1/reference/ref.rttm"
  elif [[ -f $data/$1/text ]]; then
    echo "$exp/$1/alignments/ref.rttm"
  fi
}

# Run a step against the reference of a set: with_reference SET STEP ARGUMENT...
with_reference() {
  "$2" --ecf "$data/$1/ecf.xml" --kwlist "$data/keywords/kwlist.xml" --rttm "$(reference_of "$1")" \
    --lang "$data/lang" --encoding "$encoding" "${@:3}"
}

# Print the set that tunes the systems, or nothing if the untuned defaults apply.
tuning_set() { [[ $sets != *dev* || -z $(reference_of dev) ]] || echo dev; }

scored_sets() {
  local set
  for set in $sets; do [[ -z $(reference_of "$set") ]] || echo "$set"; done
}

# Print a value that stage 6 chose on dev, or else a default: tuned NAME DEFAULT
tuned() { if [[ -n $(tuning_set) && -f $exp/kst/$1 ]]; then cat "$exp/kst/$1"; else echo "$2"; fi; }

# search_lattices SET ACOUSTIC_WEIGHT NAME
search_lattices() {
  steps/search_lattices.py "${jobs[@]}" --acoustic-weight "${2:-1}" "$exp/proxies" \
    "$exp/$1"/{lattices,posteriors,"raw/$3"}
}

# Print the first group of each line of the plan that matches a pattern.
planned() { sed -nE "s#^$1\$#\\1#p" <<<"$plan"; }

is() { if [[ $1 == "$2" ]]; then echo true; else echo false; fi; }

# Keep a second run out of this experiment. The lock ends with the run's last process.
lock_experiment() {
  mkdir -p "$exp" "$data"
  exec 8>"$exp/.run.lock" 7>"$data/.run.lock"
  # Any status but 9 is a file system without locks, which must not stop the run.
  { flock -n -E 9 8 && flock -n -E 9 7; } || (($? != 9)) ||
    fail "$exp: another run is using it; wait for that one, or give this one its own --name"
}

sets=
for set in dev eval; do
  [[ -z $(of "$set" data)$(of "$set" posteriors) ]] || sets+=" $set"
done
[[ -n $sets ]] || fail "$config: names nothing to search; set eval_data or eval_posteriors"
[[ -n $keywords ]] || fail "$config: names no keywords; set keywords"
[[ -z $train_posteriors || -n $phones ]] || fail "$config: posteriors need their table; set phones"
for set in $sets; do
  [[ ${train_posteriors:+own} == "$(of "$set" posteriors | sed -n '1s/.*/own/p')" ]] ||
    fail "$config: only some sets have posteriors; set both train_posteriors and ${set}_posteriors"
done
[[ -z $dev_lattices$eval_lattices || -n $lattice_words ]] ||
  fail "$config: lattices need their words.txt; set lattice_words"
[[ $front_end =~ ^(network|gmm)$ ]] || fail "front_end is '$front_end'; give network or gmm"
[[ -z $train_posteriors || $front_end$tied_states == network0 ]] ||
  fail "$config: front_end and tied_states need audio; unset them, or the posteriors"
[[ $best_evidence =~ ^((onebest|sublattice|hybrid|filler)|[[:space:]])*$ ]] ||
  fail "best_evidence is '$best_evidence'; name some of onebest, sublattice, hybrid and filler"
[[ -z $best_evidence || -n $(of dev data)$(of dev posteriors) ]] ||
  fail "$config: best_evidence is weighed on dev; add that set, or unset it"
case $units in
  auto) ;;
  grapheme) lexicon= ;;
  phone) [[ -n $lexicon ]] || grapheme_rules=${phone_rules:-$(fail "units=phone needs lexicon or phone_rules")} ;;
  *) fail "units is '$units'; give auto, phone or grapheme" ;;
esac

# An experiment made before these systems were in its conf can still be resumed after stage 7.
if ((stage > 7)) && [[ -z ${_flags[systems]:-} ]]; then
  for system in onebest sublattice hybrid filler; do
    if [[ $systems =~ (^|[[:space:]])$system($|[[:space:]]) && ! -d $exp/${sets##* }/raw/$system ]]; then
      echo "run.sh: warning: $system has no hits yet, so it is left out; run from stage 7 for it" >&2
      systems=${systems/"${BASH_REMATCH[0]}"/ }
    fi
  done
fi

jobs=(--nj "$nj" --cmd "$cmd")
posterior_options=(--frame-shift "$frame_shift" --scale "$posterior_scale" --sparse-ids "$sparse_ids"
  --ctc-blank="$ctc_blank")
plan=$(utils/plan.py "$systems $best_evidence")
