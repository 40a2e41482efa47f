# shellcheck shell=bash disable=SC2154,SC2034
# Sourced by run.sh with its arguments: reads cmd.sh, conf/defaults.conf, the --config file and
# the flags, each overriding those before it.

fail() {
  echo "run.sh: error: $*" >&2
  exit 1
}

# For conf files: a path if it exists, and otherwise nothing.
if_present() { [[ ! -e $1 ]] || printf '%s' "$1"; }

# For conf files: read another one at this point.
include() {
  local _name _above=${_reading%%"${1##*/}"*}
  [[ $_above != "$_reading" ]] || _above=${_reading%%include*} # a variable names the file
  local -A _before=()
  while read -r _name; do
    [[ ! -v $_name ]] || _before[$_name]=${!_name}
  done < <(sed -E 's/(^|\s)#.*//' <<<"$_above" | grep -oP '(?<![^\s;])\w+(?==)')
  _source_conf "$1"
  for _name in "${!_before[@]}"; do
    [[ ${!_name} == "${_before[$_name]}" ]] ||
      fail "$_reading_file: $_name is set above 'include $1', which sets it again; move it below"
  done
}

# Print a conf file as plain UTF-8 with Unix line ends, however it was saved.
_conf_text() {
  local _encoding=UTF-8
  case $(head -c 2 "$1" | od -An -tx1 | tr -d ' ') in
    fffe | feff) _encoding=UTF-16 ;;
  esac
  iconv -f "$_encoding" -t UTF-8 "$1" 2>/dev/null | LC_ALL=C sed 's/\xef\xbb\xbf//g; s/\r$//; s/\r/\n/g'
}

_apply_flags() {
  local _flag
  for _flag in "${!_flags[@]}"; do printf -v "$_flag" %s "${_flags[$_flag]}"; done
  # shellcheck disable=SC2034  # the conf and run.sh read them
  data=${data_root:-}/${name:-} exp=${exp_root:-}/${name:-}
}

_source_conf() {
  local _text _problem _file=$1
  [[ -f $_file ]] || fail "$_file: no such conf file; see the ones in conf/"
  _text=$(_conf_text "$_file") || fail "$_file: is not UTF-8 text; save it as UTF-8"
  _problem=$(bash -n <<<"$_text" 2>&1) || fail "$_file: ${_problem%%$'\n'*}; mend its quotes"
  # shellcheck disable=SC2016  # the $( is part of the pattern
  _problem=$(grep -n -m 1 -E '^\s*\w+(\s+=|=\s+[^#[:space:]]|=[^[:space:]"$('\'']+\s+[^#[:space:];&|=]+(\s|$))' <<<"$_text") &&
    fail "$_file:$_problem: write name=value with no spaces, or name=\"two words\""
  _problem=$(grep -n -m 1 -oP '^\s*\K-*\w+(-\w+)+(?==)' <<<"$_text" | grep -v '^[0-9]*:--') &&
    fail "$_file:${_problem/:/: } has a hyphen; in a conf, write $(tr - _ <<<"${_problem#*:}")"
  _all_text+=$_text$'\n'
  local _reading=$_text _reading_file=$_file
  eval "$_text"
}

# Print the setting whose name is the fewest edits from a word.
_nearest_setting() {
  awk -v word="$1" -v names="$_settings" 'BEGIN {
    best = 99
    for (n = split(names, name); n; n--) {
      for (i = 0; i <= length(word); i++) for (j = 0; j <= length(name[n]); j++) {
        cost = i && j ? d[i - 1, j - 1] + (substr(word, i, 1) != substr(name[n], j, 1)) : i + j
        if (i && d[i - 1, j] + 1 < cost) cost = d[i - 1, j] + 1
        if (j && d[i, j - 1] + 1 < cost) cost = d[i, j - 1] + 1
        d[i, j] = cost
      }
      if (cost <= best) { best = cost; nearest = name[n] }
    }
    print nearest
  }'
}

# A misspelt setting would otherwise do nothing, in silence. Any other name must be used by a conf.
_check_names() {
  local _name
  for _name in "${!_flags[@]}" $(compgen -v | grep -vxFf <(echo "$_variables_before")); do
    [[ $_settings == *" $_name "* || $_name =~ ^[A-Z0-9_]+$|^_|_cmd$ ]] ||
      grep -qE "\\$\{?$_name\b" <<<"$_all_text" ||
      fail "$config: '$_name' is not a setting; did you mean $(_nearest_setting "$_name")? See --help"
  done
}

# With --from, the other experiment's conf and flags apply, unless another conf is named.
_inherit_flags() {
  local _name _value _file=${_flags[exp_root]:-exp}/${_flags[from]}/.flags
  local -A _old=([config]=$(if_present "conf/${_flags[from]}.conf"))
  [[ ! -f $_file ]] || while IFS= read -r -d '' _name && IFS= read -r -d '' _value; do
    [[ $_name == format_version || $_flags_of_one_run == *" $_name "* ]] || _old[$_name]=$_value
  done <"$_file"
  [[ -n ${_flags[config]:-${_old[config]}} ]] ||
    fail "${_file%/*}: is no experiment that records its conf; check --from, or give --config too"
  [[ ${_flags[config]:-${_old[config]}} == "${_old[config]}" ]] || return 0
  for _name in "${!_old[@]}"; do [[ -v _flags[$_name] ]] || _flags[$_name]=${_old[$_name]}; done
}

# A setting whose default is a number or a boolean must stay one.
_check_types() {
  local _name _default _pattern _kind
  while IFS='= ' read -r _name _default _; do
    case $_default in
      true | false) _pattern='true|false' _kind="true or false" ;;
      *[.-]*) _pattern='-?[0-9]*\.?[0-9]+(e-?[0-9]+)?' _kind="a number such as $_default" ;;
      *) _pattern='0|[1-9][0-9]*' _kind="a whole number" ;;
    esac
    [[ ${!_name} =~ ^($_pattern)$ ]] || fail "$_name is '${!_name}'; give $_kind"
  done < <(grep -E '^\w+=(true|false|-?[0-9.]+)( |$)' conf/defaults.conf)
}

_all_text=
declare -A _flags=()
_settings=" cmd config $(grep -oE '^\w+=' conf/defaults.conf | tr '=\n' '  ')"
_flags_of_one_run=" stage stop_stage force dry_run from name data_root exp_root "
config=conf/czech.conf
while (($#)); do
  if [[ $1 == --help || $1 == -h ]]; then
    sed -n '2,/^$/s/^# \?//p' run.sh
    cat conf/defaults.conf
    exit 0
  fi
  [[ $1 == --* ]] || fail "'$1' is not an option; write --name VALUE, or see --help"
  [[ $1 != *=* ]] || set -- "${1%%=*}" "${1#*=}" "${@:2}"
  _name=${1#--}
  _name=${_name//-/_}
  [[ $_name =~ ^[a-z][a-z0-9_]*$ ]] || fail "unknown option $1; see --help"
  (($# > 1)) || fail "$1 needs a value; booleans take true or false"
  _flags[$_name]=$2
  shift 2
done
[[ -z ${_flags[from]:-} ]] || _inherit_flags
[[ -z ${_flags[kaldi_decode]:-} ]] || config=conf/kaldi.conf
_apply_flags
# shellcheck disable=SC2034  # conf/defaults.conf reads it
conf_name=$(basename "$config" .conf)

unset cmd train_cmd decode_cmd
set +u # a site's cmd.sh may read variables that only some machines set
eval "$(_conf_text cmd.sh)"
set -u
_usual_cmd=${cmd:-}

# Flags are set again before each command, so that a line such as lexicon=$corpus_dir/x sees them.
_variables_before=$(compgen -v) _functions_before=$(compgen -A function)
set -T
trap _apply_flags DEBUG
_source_conf conf/defaults.conf
_nothing_to_prepare=$(declare -f prepare_corpus)
_source_conf "$config"
trap - DEBUG
set +T

_check_names
_check_types
mapfile -t conf_functions < <(compgen -A function | grep -vxFf <(printf '%s\n' "$_functions_before" get_corpus))
((stage <= 11)) || fail "stage is $stage; the last stage is 11"
((stage <= stop_stage)) || fail "stage is $stage, which is after stop_stage $stop_stage; give an earlier one"
for _name in frame_shift lattice_frame_shift lattice_ntrue_scale; do
  [[ ${!_name} =~ ^(auto|[0-9]*\.?[0-9]+(e-?[0-9]+)?)$ ]] || fail "$_name is '${!_name}'; give a number, or auto"
done
[[ $sample_rate =~ ^(8000|16000)$ ]] ||
  fail "sample_rate is $sample_rate; give 8000 or 16000, to which any audio is resampled"
[[ $max_hits =~ ^(auto|[1-9][0-9]*)$ ]] || fail "max_hits is '$max_hits'; give auto or a whole number"

# Kaldi's cmd.sh names a runner for training and one for decoding. A cmd of the run's own beats both.
if [[ -z ${_flags[cmd]+given} && ${cmd:-} == "$_usual_cmd" ]]; then
  cmd=${decode_cmd:-${train_cmd:-${cmd:-}}}
else
  train_cmd=${_flags[train_cmd]:-}
fi
[[ -n $cmd ]] || fail "cmd is empty; name a job runner such as utils/run.py"
: "${train_cmd:=$cmd}"
