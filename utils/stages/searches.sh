# shellcheck shell=bash disable=SC2154
# Stages 4, 5 and 7: the searches that read posteriors, and need no decoder.

# Make the codebook of a set, and name it in the caller's $codebook: make_codebook SET KIND
# The kind is searched or aligned, by the frames that are clustered.
make_codebook() {
  if [[ $2 == aligned ]]; then
    codebook=$exp/symsup_codebook
    step steps/make_codebook.py --size "$centres_per_unit" --seed "$seed" \
      --alignments "$exp"/train/{alignments,posteriors} "$codebook"
  else
    codebook=$exp/$1/sym_codebook
    step steps/make_codebook.py --size "$clusters_per_unit" --seed "$seed" "$exp/$1/posteriors" "$codebook"
  fi
}

# search_symbols NAME QUERIES CODEBOOK_KIND
search_symbols() {
  local set codebook index
  for set in $sets; do
    make_codebook "$set" "$3"
    index=$exp/$set/$(basename "$codebook" _codebook)_index
    step steps/build_symbolic_index.py "${jobs[@]}" --min-symbol-duration "$min_symbol_duration" \
      "$codebook" "$exp/$set/posteriors" "$index"
    step steps/search_symbolic.py "${jobs[@]}" --confusions "$symbol_confusions" --max-hits "$max_hits" \
      --min-score "$symbolic_min_score" "$exp/queries/$2" "$index" "$exp/$set"/{posteriors,"raw/$1"}
  done
}

# search_every_frame NAME QUERIES CODEBOOK_KIND
search_every_frame() {
  local set codebook
  for set in $sets; do
    make_codebook "$set" "$3"
    step steps/search_every_frame.py "${jobs[@]}" --max-hits "$max_hits" --min-score "$paper_min_score" \
      "$exp/queries/$2" "$codebook" "$exp/$set"/{posteriors,"raw/$1"}
  done
}

# search_posteriors NAME QUERIES STEP OPTION..., as in postkws/systems.py
search_posteriors() {
  local set
  for set in $sets; do
    step "${@:3}" "${jobs[@]}" --max-hits "$max_hits" "$exp/queries/$2" "$exp/$set"/{posteriors,"raw/$1"}
  done
}

# The search of best and best_nolattice.
search_word_odds() {
  local set
  for set in $sets; do
    step steps/build_spotter_index.py "${jobs[@]}" "$data/lang" "$exp/unit_stats" \
      "$exp/$set"/{posteriors,spotter_index}
    step steps/spot.py "${jobs[@]}" --max-hits "$max_hits" "$data"/{lang,keywords} \
      "$exp"/{unit_stats,queries/bin} "$exp/$set"/{posteriors,spotter_index,raw/spotter}
  done
}
