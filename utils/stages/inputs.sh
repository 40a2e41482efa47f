# shellcheck shell=bash disable=SC2154
# Stage 1: data, lexicon and keywords.

# Run a check, and go on if it fails, so that one run reports every fault.
checks_failed=false
check() { "$@" || { checks_failed=true && false; }; }

prepare_sets() {
  local set trained=train same_model=()
  $is_trained || [[ -n $train_data ]] || trained=
  if [[ -n $train_posteriors && $frame_shift == auto ]]; then
    for set in $sets train; do
      same_model+=(--same-model "$(of "$set" posteriors)" "$(of "$set" data)" "$(of "$set" ecf)"
        "$(of "$set" rttm | grep . || of "$set" ctm)")
    done
  fi
  for set in $trained $sets; do
    check step steps/prepare_data.py --source "$(of "$set" data)" --ecf "$(of "$set" ecf)" \
      --posteriors "$(of "$set" posteriors)" "${posterior_options[@]}" "${same_model[@]}" \
      --searched "$([[ $set == train ]] && echo false || echo true)" \
      --language "$language" --encoding "$encoding" --tiers="$tiers" "$data/$set" || true
  done
  # With no training audio, some of the searched audio gives the statistics of the units.
  [[ -n $trained ]] || $checks_failed || step steps/sample_data.py "$data/$set" "$data/train"
}

prepare_language() {
  local sounds=()
  [[ $front_end != universal ]] || sounds=(--sounds-of "$language_code")
  [[ $front_end != universal ]] || ! $word_list || sounds+=(--word-list "$language_code")
  # Imported posteriors and recognisers have their own units, which a split sign would not match.
  if check step steps/prepare_lang.py --lexicon "$lexicon" --extra-text "$extra_text" "${sounds[@]}" \
    --split-letters "$([[ -n $train_posteriors || $front_end == ctc ]] && echo false || echo "$split_letters")" \
    --text "${train_text:-$(if_present "$data/train/text")}" --encoding "$encoding" \
    --grapheme-rules "$grapheme_rules" --case-rules "$case_rules" --keep-case "$keep_case" \
    --letter-marks="$letter_marks" --silence-phones="$silence_phones $ctc_blank" \
    --pool-phone-tags "$pool_phone_tags" --vocabulary "$lattice_words" "$data/lang"; then
    check step steps/prepare_keywords.py --g2p-variants "$g2p_variants" --g2p-guesses "$g2p_guesses" \
      --language "$language" --encoding "$encoding" "$keywords" "$data/lang" "$data/keywords" || true
  else
    unchecked_keywords=$keywords
  fi
}

# Check the files that only later stages read, and end the run if any check has failed.
check_inputs() {
  local set more
  has_work || return 0
  for set in train $sets; do
    more=(--exists "$(of "$set" lattices)" --hits "$(of "$set" lattice_hits)"
      --hits "$(of "$set" oov_hits)" --exists "$(of "$set" utterance_map)")
    [[ $set != train ]] || more+=(--alignments "$train_alignments" --alignment-model "$alignment_model"
      --exists "$lattice_words" --keywords "${unchecked_keywords:-}")
    [[ $set == train || $(reference_of "$set") != */alignments/ref.rttm ]] || more+=(--scores-text true)
    check step steps/check_inputs.py --rttm "$(of "$set" rttm)" --ctm "$(of "$set" ctm)" --phones "$phones" \
      --model "$model" --posteriors "$(of "$set" posteriors)" "${posterior_options[@]}" "${more[@]}" \
      --encoding "$encoding" "$data"/{"$set",lang} || true
  done
  ! $checks_failed || exit 1
  for set in $sets; do
    [[ -z $(of "$set" lattices) || -n $(of "$set" lattice_hits) ]] ||
      step steps/check_lattices.py "${decoding_options[@]}" "$(of "$set" lattices)" "$data/lang"
  done
}
