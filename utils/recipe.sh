# shellcheck shell=bash disable=SC2154,SC2034
# Sourced by run.sh after the conf: what follows from the settings.

# The value of a per-set variable: "of dev rttm" is $dev_rttm.
of() {
  local variable=$1_$2
  printf '%s' "${!variable:-}"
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
  step "$2" --ecf "$data/$1/ecf.xml" --kwlist "$data/keywords/kwlist.xml" --rttm "$(reference_of "$1")" \
    --lang "$data/lang" --encoding "$encoding" "${@:3}"
}

# Print the set that tunes the systems, or nothing if the untuned defaults apply.
tuning_set() { [[ $sets != *dev* || -z $(reference_of dev) ]] || echo dev; }

scored_sets() {
  local set
  for set in $sets; do [[ -z $(reference_of "$set") ]] || echo "$set"; done
}

# Print the directory of what stage 6 chose on dev, if there is one.
lattice_choice() { [[ -z $(tuning_set) ]] || echo "$exp/kst"; }

# Print the arguments of each planned part of a family, one part a line.
planned() { sed -n "s/^$1 //p" <<<"$plan"; }

# Call a function on the words of a line, with the settings put in for any that end in $name.
call_with() {
  local word words arguments=()
  read -ra words <<<"$2"
  for word in "${words[@]}"; do
    [[ ! $word =~ ^(.*)\$([a-z0-9_]+)$ ]] || word=${BASH_REMATCH[1]}${!BASH_REMATCH[2]}
    arguments+=("$word")
  done
  "$1" "${arguments[@]}"
}

# each FAMILY FUNCTION
each() {
  local line lines
  mapfile -t lines < <(planned "$1")
  for line in "${lines[@]}"; do call_with "$2" "$line"; done
}

each_at_once() {
  local lines
  mapfile -t lines < <(planned "$1")
  in_parallel "$2" "${lines[@]}"
}

# Call a function on each line, $nj at a time but no more than this machine can wait for or run.
in_parallel() {
  local line running=() failed=0 pid most=8
  if $is_listing; then
    for line in "${@:2}"; do call_with "$1" "$line"; done
    return
  fi
  [[ $cmd != utils/run.py && $cmd != *run.pl* ]] || most=$(getconf _NPROCESSORS_ONLN)
  for line in "${@:2}"; do
    if ((${#running[@]} >= nj || ${#running[@]} >= most)); then
      wait "${running[0]}" || failed=1
      running=("${running[@]:1}")
    fi
    ((!failed)) || break
    call_with "$1" "$line" &
    running+=("$!")
  done
  for pid in "${running[@]}"; do wait "$pid" || failed=1; done
  return "$failed"
}

is() { if [[ $1 == "$2" ]]; then echo true; else echo false; fi; }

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
[[ -z $train_posteriors || $front_end$tied_states =~ ^(auto|network)0$ ]] ||
  fail "$config: front_end and tied_states need audio; unset them, or the posteriors"
[[ -z $best_evidence || -n $(of dev data)$(of dev posteriors) ]] ||
  fail "$config: best_evidence is weighed on dev; add that set, or unset it"
# As in Kaldi, a command with JOB in it is run once for each job.
for name_of_setting in {train,dev,eval}_posteriors {dev,eval}_lattices train_alignments; do
  [[ ! ${!name_of_setting} =~ [^A-Z]JOB[^A-Z].*\|$|[^A-Z]JOB\|$ || ${!name_of_setting} == JOB=* ]] ||
    printf -v "$name_of_setting" %s "JOB=1:$nj ${!name_of_setting}"
done
case $units in
  auto) ;;
  grapheme) lexicon= ;;
  phone) [[ -n $lexicon ]] || grapheme_rules=${phone_rules:-$(fail "units=phone needs lexicon or phone_rules")} ;;
  *) fail "units is '$units'; give auto, phone or grapheme" ;;
esac

jobs=(--nj "$nj" --cmd "$cmd")
posterior_options=(--frame-shift "$frame_shift" --scale "$posterior_scale" --sparse-ids "$sparse_ids"
  --priors "$posterior_priors" --ctc-blank="$ctc_blank")
decoding_options=(--words "$lattice_words" --lm-weight "$lattice_lm_weight" --model "$lattice_model"
  --phones "$lattice_phones" --word-boundary "$word_boundary" --aligned "$lattices_are_aligned"
  --frame-shift "$lattice_frame_shift")

# Find all that some systems need: make_plan SYSTEMS
make_plan() {
  plan=$(utils/plan.py --records true --front-end "$front_end" --tied-states "$tied_states" \
    --exp-dir "$exp" --evidence "$best_evidence" --methods "$methods" --fusions "$fusions" \
    --hit-lists "$(of "${sets##* }" hit_lists)" "$1") || return 1
  systems=$(planned systems)
}

if [[ -n $from ]]; then
  # A dry run asks what would differ from that experiment.
  [[ -d $exp ]] || ! $dry_run || data=$data_root/$from exp=$exp_root/$from
  $dry_run || flock --shared --nonblock --conflict-exit-code 9 "$exp_root/$from/.run.lock" true 2>/dev/null ||
    (($? != 9)) || fail "$exp_root/$from: a run is using it; wait for that one"
  $dry_run || utils/experiment.py copy --source "$from" "$data" "$exp"
fi
make_plan "$systems"
read -r front_end has_own_states takes_audio < <(planned front_end)
is_trained=true
[[ ! $front_end =~ ^(universal|ctc)$ ]] || is_trained=false

. utils/running.sh
. utils/stages/inputs.sh
. utils/stages/posteriors.sh
. utils/stages/queries.sh
. utils/stages/searches.sh
. utils/stages/lattices.sh
. utils/stages/subword.sh
. utils/stages/decisions.sh
