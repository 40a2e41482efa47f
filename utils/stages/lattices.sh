# shellcheck shell=bash disable=SC2154
# Stage 6: the raw hits of L. Imported hits come first, then imported lattices, then our decoder.

make_word_lattices() {
  local set
  for set in $sets; do
    if [[ -n $(of "$set" lattice_hits) ]]; then
      continue
    elif [[ -n $(of "$set" lattices) ]]; then
      steps/import_lattices.py --words "$lattice_words" --lm-weight "$lattice_lm_weight" \
        --phones "$phones" --model "$model" "$(of "$set" lattices)" "$data/lang" \
        "$exp/$set"/{posteriors,lattices}
    else
      steps/make_graph.py --order "$lm_order" "$data/lang" "$exp"/{train/posteriors,graph}
      steps/decode.py "${jobs[@]}" --beam "$decode_beam" --lattice-beam "$lattice_beam" \
        --acoustic-scale "$acoustic_scale" --max-active "$max_active" \
        "$exp"/{graph,unit_stats} "$exp/$set"/{posteriors,lattices}
    fi
    steps/make_proxies.py "${jobs[@]}" --max-proxies "$max_proxies" "$data"/{keywords,lang} \
      "$exp"/{unit_stats,proxies}
  done
}

find_lattice_hits() {
  local set weight=1.4 # without dev
  for set in $sets; do
    if [[ -n $(of "$set" lattice_hits) ]]; then
      steps/import_hits.py --utterance-map "$(of "$set" utterance_map)" --scores "$lattice_scores" \
        --lang "$data/lang" "$(of "$set" lattice_hits)" "$data"/{"$set",keywords} "$exp/$set/raw/L"
      [[ $set != "$(tuning_set)" ]] || choose_weight "$exp/dev/raw/L"
    else
      [[ $set != "$(tuning_set)" ]] || try_weights
      search_lattices "$set" "$weight" L
    fi
  done
}

try_weights() {
  local tried candidates=()
  for tried in $acoustic_weights; do
    search_lattices dev "$tried" "L_$tried"
    candidates+=("$exp/dev/raw/L_$tried")
  done
  choose_weight "${candidates[@]}"
}

# Tune KST on some hits of dev, and set the caller's $weight to that of the best of them.
choose_weight() {
  local tried
  with_reference dev steps/tune_kst.py "$@" "$exp/kst"
  weight=1
  for tried in $acoustic_weights; do
    [[ $(tuned best "") != "L_$tried" ]] || weight=$tried
  done
}

# search_lattices SET ACOUSTIC_WEIGHT NAME
search_lattices() {
  steps/search_lattices.py "${jobs[@]}" --acoustic-weight "$2" --max-hits "$max_hits" \
    "$exp/proxies" "$exp/$1"/{lattices,posteriors,"raw/$3"}
}
