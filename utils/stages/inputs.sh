# shellcheck shell=bash disable=SC2154
# Stage 1: data, lexicon and keywords.

# Run a check, and go on if it fails, so that one run reports every fault.
checks_failed=false
check() { "$@" || { checks_failed=true && false; }; }

prepare_sets() {
  local set trained=train
  [[ $front_end != universal || -n $train_data ]] || trained=
  for set in $trained $sets; do
    check steps/prepare_data.py --source "$(of "$set" data)" --ecf "$(of "$set" ecf)" \
      --posteriors "$(of "$set" posteriors)" "${posterior_options[@]}" \
      --language "$language" --encoding "$encoding" --tiers="$tiers" "$data/$set" || true
  done
  # With no training audio, some of the searched audio gives the statistics of the units.
  [[ -n $trained ]] || $checks_failed || steps/sample_data.py "$data/$set" "$data/train"
}

prepare_language() {
  local sounds=()
  [[ $front_end != universal ]] || sounds=(--sounds-of "$language_code")
  # Imported posteriors have their own units, which a split sign would not match.
  if check steps/prepare_lang.py --lexicon "$lexicon" --extra-text "$extra_text" "${sounds[@]}" \
    --split-letters "$([[ -n $train_posteriors ]] && echo false || echo "$split_letters")" \
    --text "${train_text:-$(if_present "$data/train/text")}" --encoding "$encoding" \
    --grapheme-rules "$grapheme_rules" --case-rules "$case_rules" --keep-case "$keep_case" \
    --letter-marks="$letter_marks" --silence-phones="$silence_phones $ctc_blank" \
    --pool-phone-tags "$pool_phone_tags" "$data/lang"; then
    check steps/prepare_keywords.py --g2p-variants "$g2p_variants" --g2p-guesses "$g2p_guesses" \
      --language "$language" --encoding "$encoding" "$keywords" "$data/lang" "$data/keywords" || true
  else
    unchecked_keywords=$keywords
  fi
}

# Check the files that only later stages read, and end the run if any check has failed.
check_inputs() {
  local set more
  for set in train $sets; do
    more=(--exists "$(of "$set" lattices)" --exists "$(of "$set" lattice_hits)"
      --exists "$(of "$set" utterance_map)")
    [[ $set != train ]] || more+=(--alignments "$train_alignments" --alignment-model "$alignment_model"
      --exists "$lattice_words" --keywords "${unchecked_keywords:-}")
    [[ $set == train || $(reference_of "$set") != */alignments/ref.rttm ]] || more+=(--scores-text true)
    check steps/check_inputs.py --rttm "$(of "$set" rttm)" --ctm "$(of "$set" ctm)" --phones "$phones" \
      --model "$model" --posteriors "$(of "$set" posteriors)" "${posterior_options[@]}" "${more[@]}" \
      --encoding "$encoding" "$data"/{"$set",lang} || true
  done
  ! $checks_failed || exit 1
}
