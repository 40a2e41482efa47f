# shellcheck shell=bash disable=SC2154,SC2034
# Sourced by run.sh after the conf: what a Kaldi user brings, an experiment and a cmd.sh.

# Fill in the settings that kaldi_decode leads to, and print them.
find_kaldi_files() {
  local name line found given=()
  for name in kaldi_{decode,dev_decode,lang} keywords lexicon phones model word_boundary train_data \
    lattice_{words,model,phones} {train,dev,eval}_posteriors \
    {dev,eval}_{data,ecf,rttm,lattices,lattice_hits,oov_hits,utterance_map}; do
    [[ -z ${!name} ]] || given+=("$name=${!name}")
  done
  [[ $silence_phones == "SIL sil" ]] || given+=("silence_phones=$silence_phones")
  [[ $lattice_frame_shift == auto ]] || given+=("lattice_frame_shift=$lattice_frame_shift")
  found=$(utils/find_kaldi_files.py "${given[@]}") || exit 1
  echo "== Found in the Kaldi experiment"
  while IFS= read -r line; do
    echo "$line"
    [[ $line == '#'* ]] || printf -v "${line%%=*}" %s "${line#*=}"
  done <<<"$found"
}

# Print where a relative path is found, from the nearest folder above the decode directory.
_in_kaldi_experiment() {
  local folder=${kaldi_decode:-$kaldi_dev_decode}
  [[ -n $folder ]] || return 1
  folder=$(realpath --no-symlinks "$folder")
  while [[ $folder == /?* ]]; do
    [[ ! -f $folder/$1 ]] || { echo "$folder/$1" && return; }
    folder=${folder%/*}
  done
  return 1
}

# Print a runner with its program and its site's conf found, where they lie in Kaldi's folders.
find_runner() {
  local program options path site_conf
  read -r program options <<<"$1"
  local name=${program##*/}
  if [[ $name == *.pl ]] && ! command -v "$program" >/dev/null; then
    path=$(_in_kaldi_experiment "utils/$name") || path=${KALDI_ROOT:-}/egs/wsj/s5/utils/$name
    if [[ -x $path ]]; then
      printf -v program %q "$path"
    elif [[ $name == run.pl || $name == slurm.pl ]]; then
      program=utils/${name%.pl}.py
    else
      fail "$program: not found; put Kaldi's utils/ in PATH, or set kaldi_decode or KALDI_ROOT"
    fi
  fi
  site_conf=conf/${name%.*}.conf
  if [[ " $options " =~ ^(.*)\ --config\ ([^ ]+)\ (.*)$ ]]; then
    site_conf=${BASH_REMATCH[2]}
    [[ -f $site_conf ]] || ! _in_kaldi_experiment "$site_conf" >/dev/null ||
      options="${BASH_REMATCH[1]} ${BASH_REMATCH[3]}"
  fi
  if [[ $name =~ ^(queue|slurm|pbs)\. && ! -f $site_conf ]] && path=$(_in_kaldi_experiment "$site_conf"); then
    printf -v options -- '--config %q %s' "$path" "$options"
  fi
  echo "$program${options:+ $options}"
}

[[ -z $kaldi_decode$kaldi_dev_decode ]] || find_kaldi_files
: "${lattice_model:=$model}" "${lattice_phones:=$phones}"
cmd=$(find_runner "$cmd")
train_cmd=$(find_runner "$train_cmd")
