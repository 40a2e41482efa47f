# shellcheck shell=bash disable=SC2154,SC2034
# Sourced by run.sh: how its stages are run. They are gone through twice. The first time, "step"
# only lists its call, and a survey tells which results still hold. The second time, it runs the rest.

is_listing=false
declare -A is_current=()
steps_run=0 present_stage=0

# Print the heading of a stage, and succeed if it is to run.
begin_stage() {
  present_stage=$1
  if $is_listing; then
    (($1 > 0))
    return
  fi
  ((stage <= $1 && $1 <= stop_stage)) || return 1
  # What stage 1 finds, such as transcripts, decides what the later stages call. Before the report,
  # all must be found to hold.
  if (($1 == 2 || $1 == 11)) && [[ -e $scratch/has_worked ]]; then survey "$1" || exit 1; fi
  echo "== Stage $1: $2 (${SECONDS} s)"
}

# Run a step, unless its result holds. On a cluster, one that starts no jobs is a job itself.
step() {
  if $is_listing; then
    printf '%s\0' "$present_stage" "$#" "$@"
  elif _holds "$@"; then
    echo "${*: -1}: up to date (${1##*/})"
  elif [[ $cmd == utils/run.py || " $* " == *" --cmd "* ]]; then
    "$@"
  else
    python -Pm postkws.jobs.submit "$cmd" "$exp/log/$(basename "$1" .py)/$BASHPID.$((++steps_run))" "$@"
  fi
}

# Succeed if a call can be skipped. Otherwise note that the run has had work.
_holds() {
  local IFS=$'\x1f'
  kill -0 $$ 2>/dev/null || exit 1 # run.sh itself has been killed
  # Within stage 1, one step's work can change what the next is called with.
  if ! $force && [[ -n ${is_current["$*"]:-} ]] && [[ $present_stage != 1 || ! -e $scratch/has_worked ]]; then
    return 0
  fi
  : >"$scratch/has_worked"
  return 1
}

# Succeed if the inputs need checking: something is to be made from them.
has_work() { ! $is_listing && { $force || ! $all_hold; }; }

# Run the conf's prepare_corpus as a step: not if all that it names and reads is as it was.
prepare_corpus_once() {
  local text name call
  text=$(declare -f "${conf_functions[@]}")
  [[ $(declare -f prepare_corpus) != "$_nothing_to_prepare" ]] || return 0
  call=(prepare_corpus "$text")
  while read -r name; do
    [[ $name =~ ^(set|nj|cmd|jobs)$ ]] || call+=("$name=${!name:-}")
  done < <(grep -oP '[$][{]?\K[a-z_]\w*' <<<"$text" | sort -u)
  call+=("$data")
  if $is_listing; then
    step "${call[@]}"
  elif ! _holds "${call[@]}"; then
    utils/experiment.py prepare "$data" "$exp"
    mkdir "$scratch/traces"
    POSTKWS_TRACES=$scratch/traces prepare_corpus
    is_listing=true step "${call[@]}" >"$scratch/calls"
    utils/experiment.py prepare --calls "$scratch/calls" --traces "$scratch/traces" "$data" "$exp"
  fi
}

# Find what still holds, or fail if a run from a stage would build on what does not: survey STAGE
# The systems of earlier runs that still hold join $reported.
survey() {
  local field others
  (is_listing=true && run_stages) >"$scratch/calls" || return 1
  others=$(planned other)
  : >"$scratch/other_calls"
  [[ -z $others ]] || (is_listing=true && make_plan "$others" && run_stages) >"$scratch/other_calls"
  utils/experiment.py survey --calls "$scratch/calls" --other-calls "$scratch/other_calls" \
    --answers "$scratch/answers" --stage "$1" --stop-stage "$stop_stage" --dry-run "$dry_run" \
    --force "$($force && [[ ! -e $scratch/answers ]] && echo true || echo false)" \
    --warn "$([[ -e $scratch/answers ]] && echo false || echo true)" "$data" "$exp" || return 1
  ! $dry_run || return 0
  is_current=() reported=$systems all_hold=false
  rm -f "$scratch/has_worked"
  while IFS= read -r -d '' field; do
    case $field in
      "current "*) is_current[${field#* }]=1 ;;
      "all hold") all_hold=true ;;
      "true "*) reported+=" ${field#* }" ;;
    esac
  done <"$scratch/answers"
}

# Keep a second run out of this experiment. The lock ends with the run's last process.
lock_experiment() {
  mkdir -p "$exp" "$data"
  exec 8>"$exp/.run.lock" 7>"$data/.run.lock"
  { flock -n -E 9 8 && flock -n -E 9 7; } 2>/dev/null && return
  # Any status but 9 is a file system without locks, where a folder stands for one.
  (($? != 9)) || fail "$exp: another run is using it; wait for that one, or give this one its own --name"
  mkdir "$exp/.run.taken" 2>/dev/null ||
    fail "$exp: another run is using it; wait for that one, or if none is running, remove $exp/.run.taken"
  trap 'rm -rf "$scratch" "$exp/.run.taken"' EXIT
}

# Print the processes that some process has started, however far down.
_descendants() {
  local child children
  children=$(cat /proc/"$1"/task/*/children 2>/dev/null)
  for child in $children; do
    echo "$child"
    _descendants "$child"
  done
}

# End all that the run has started. A runner cancels its jobs, which takes a moment.
_end_run() {
  local family _
  trap '' INT TERM HUP
  family=$(_descendants "$stages_pid")
  # shellcheck disable=SC2086  # one number a word
  kill -TERM "$stages_pid" $family 2>/dev/null || true
  for _ in {1..150}; do
    # shellcheck disable=SC2046,SC2086
    grep -qs '^State:\s*[^Z[:space:]]' $(printf '/proc/%s/status ' "$stages_pid" $family) || break
    sleep 0.1
  done
  exit 130
}

run_recipe() {
  scratch=$(mktemp -d)
  trap 'rm -rf "$scratch"' EXIT
  if $dry_run; then
    echo "== What would run"
    survey "$stage"
    return
  fi
  lock_experiment
  export POSTKWS_RUN=${scratch##*.}
  unset POSTKWS_FORCE
  ! $force || export POSTKWS_FORCE=1
  # bash puts off a signal while it waits for a command, but not while it waits for a job.
  _survey_and_run <&0 &
  stages_pid=$!
  trap _end_run INT TERM HUP
  wait "$stages_pid"
}

# Write the settings beside the results, and the flags for a later --from.
save_settings() {
  local name value
  {
    echo "# The settings of the last run of ./run.sh here. Format version 1."
    for name in $_settings; do
      value=${!name//$'\n'/ }
      [[ $_flags_of_one_run == *" $name "* || $name =~ ^(nj|cmd)$ ]] || echo "$name=${value@Q}"
    done
  } >"$exp/settings.conf"
  printf '%s\0' format_version 1 config "$config" >"$exp/.flags"
  for name in "${!_flags[@]}"; do printf '%s\0' "$name" "${_flags[$name]}"; done >>"$exp/.flags"
}

_survey_and_run() {
  survey "$stage" || exit 1
  save_settings
  run_stages
}
