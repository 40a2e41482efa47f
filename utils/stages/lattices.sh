# shellcheck shell=bash disable=SC2154
# Stage 6: the raw hits of L. Imported hits come first, then imported lattices, then our decoder.

make_word_lattices() {
  local set
  for set in $sets; do
    if [[ -n $(of "$set" lattice_hits) ]]; then
      continue
    elif [[ -n $(of "$set" lattices) ]]; then
      step steps/import_lattices.py "${jobs[@]}" "${decoding_options[@]}" "$(of "$set" lattices)" \
        "$data/lang" "$exp/$set"/{posteriors,lattices}
    else
      step steps/make_graph.py --order "$lm_order" "$data/lang" "$exp"/{train/posteriors,graph}
      step steps/decode.py "${jobs[@]}" --beam "$decode_beam" --lattice-beam "$lattice_beam" \
        --acoustic-scale "$acoustic_scale" --max-active "$max_active" \
        "$exp"/{graph,unit_stats} "$exp/$set"/{posteriors,lattices}
    fi
    step steps/make_proxies.py "${jobs[@]}" \
      --max-proxies "$([[ -z $(of "$set" oov_hits) ]] && echo "$max_proxies" || echo 0)" \
      "$data"/{keywords,lang} "$exp/unit_stats" "$(phrases_of "$set")"
  done
}

# Print the directory of the word strings to search in a set's lattices.
phrases_of() { if [[ -z $(of "$1" oov_hits) ]]; then echo "$exp/proxies"; else echo "$exp/phrases"; fi; }

find_lattice_hits() {
  local set
  for set in $sets; do
    if [[ -n $(of "$set" lattice_hits) ]]; then
      import_hits "$set" "$(of "$set" lattice_hits)" L ""
      [[ $set != "$(tuning_set)" ]] || with_reference dev steps/tune_kst.py \
        --ntrue-scale "$lattice_ntrue_scale" "$exp"/{dev/raw/L,kst}
    else
      [[ $set != "$(tuning_set)" ]] || tune_lattices
      search_lattices "$set"
    fi
  done
}

# import_hits SET PATTERNS NAME TUNED
import_hits() {
  step steps/import_hits.py --utterance-map "$(of "$1" utterance_map)" --scores "$lattice_scores" \
    --lang "$data/lang" --lm-weight "$lattice_lm_weight" --tuned "$4" \
    --allow-no-oov "$allow_no_oov_hits" "$2" "$data"/{"$1",keywords} "$exp/$1/raw/$3"
}

tune_lattices() {
  local tried=(--acoustic-weights "$acoustic_weights")
  [[ -z $dev_lattices ]] ||
    tried=(--lm-weights "$lattice_lm_weights" --word-penalties="$lattice_word_penalties")
  with_reference dev steps/tune_lattices.py "${jobs[@]}" "${tried[@]}" --max-hits "$max_hits" \
    --ntrue-scale "$lattice_ntrue_scale" "$(phrases_of dev)" "$exp"/{dev/{lattices,posteriors},kst}
}

search_lattices() {
  local oov_hits='' untuned=(--acoustic-weight 1.4) # that suits our own decoder
  [[ -z $(of "$1" lattices) ]] || untuned=(--word-penalty="$lattice_word_penalty")
  if [[ -n $(of "$1" oov_hits) ]]; then
    oov_hits=$exp/$1/raw/L_oov
    import_hits "$1" "$(of "$1" oov_hits)" L_oov "$(lattice_choice)"
  fi
  step steps/search_lattices.py "${jobs[@]}" "${untuned[@]}" --tuned "$(lattice_choice)" \
    --oov-hits "$oov_hits" --max-hits "$max_hits" "$(phrases_of "$1")" \
    "$exp/$1"/{lattices,posteriors,raw/L}
}

# import_hit_list NAME
import_hit_list() {
  local set entry path
  for set in $sets; do
    path=
    while IFS= read -r entry; do
      [[ ${entry%%=*} != "$1" ]] || path=${entry#*=}
    done < <(of "$set" hit_lists | sed -E 's/\s+(\w+=)/\n\1/g; s/^\s+//; s/\s+$//' && echo)
    [[ -n $path ]] || fail "${set}_hit_lists: lacks $1; give it for each set, as $1=FILE"
    step steps/import_hits.py --utterance-map "$(of "$set" utterance_map)" --scores own \
      --lang "$data/lang" --allow-no-oov true "$path" "$data"/{"$set",keywords} "$exp/$set/raw/$1"
  done
}
