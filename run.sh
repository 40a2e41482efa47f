#!/usr/bin/env bash
# Find typed keywords in speech, and score the hits.
# Usage: ./run.sh [--config conf/NAME.conf] [--stage N] [--stop-stage N] [--SETTING VALUE]...
# Any setting below can be a flag, and so can --cmd. With no arguments, it runs conf/czech.conf.

# shellcheck disable=SC2154  # the settings come from conf/
set -euo pipefail
cd "$(dirname "$0")"
. utils/read_config.sh
. ./path.sh
. utils/recipe.sh
lock_experiment

if begin_stage 0 "get the corpus"; then
  get_corpus
fi

if begin_stage 1 "data, lexicon and keywords"; then
  prepare_corpus
  for set in train $sets; do
    check steps/prepare_data.py --source "$(of "$set" data)" --ecf "$(of "$set" ecf)" \
      --posteriors "$(of "$set" posteriors)" "${posterior_options[@]}" \
      --language "$language" --encoding "$encoding" "$data/$set" || true
  done
  check steps/prepare_lang.py --lexicon "$lexicon" \
    --text "${train_text:-$(if_present "$data/train/text")}" --encoding "$encoding" \
    --grapheme-rules "$grapheme_rules" --case-rules "$case_rules" --keep-case "$keep_case" \
    --silence-phones "$silence_phones" --pool-phone-tags "$pool_phone_tags" "$data/lang" &&
    check steps/prepare_keywords.py --g2p-variants "$g2p_variants" --language "$language" \
      --encoding "$encoding" "$keywords" "$data/lang" "$data/keywords"
  ! $checks_failed || exit 1
fi

if begin_stage 2 "posteriors, alignments and reference times"; then
  if [[ -n $train_posteriors ]]; then
    for set in train $sets; do
      steps/import_posteriors.py --phones "$phones" --model "$model" --encoding "$encoding" \
        "${posterior_options[@]}" --allow-missing "$([[ $set == train ]] && echo true || echo false)" \
        "$(of "$set" posteriors)" "$data/$set" "$data/lang" "$exp/$set/posteriors"
    done
  else
    utils/install.sh train
    for set in train $sets; do
      steps/make_features.py "${jobs[@]}" --sample-rate "$sample_rate" "$data/$set" "$exp/$set/features"
    done
    steps/train_network.py --cmd "$cmd $train_job_options" --epochs "$epochs" \
      --width "$network_width" --seed "$seed" "$data"/{train,lang} "$exp"/{train/features,network}
    for set in train $sets; do
      steps/compute_posteriors.py "${jobs[@]}" "$exp/network" "$exp/$set"/{features,posteriors}
    done
  fi
  if [[ -n $train_alignments ]]; then
    steps/import_alignments.py --phones "$phones" --model "$alignment_model" --encoding "$encoding" \
      "$train_alignments" "$exp/train/posteriors" "$data/lang" "$exp/train/alignments"
  else
    steps/align.py "${jobs[@]}" "$data"/{train,lang} "$exp"/train/{posteriors,alignments}
  fi
  for set in $sets; do
    case $(reference_of "$set") in
      "$exp/$set/reference/ref.rttm")
        steps/convert_ctm.py --encoding "$encoding" "$(of "$set" ctm)" "$data/$set" "$exp/$set/reference"
        ;;
      "$exp/$set/alignments/ref.rttm")
        steps/align.py "${jobs[@]}" "$data"/{"$set",lang} "$exp/$set"/{posteriors,alignments}
        ;;
    esac
  done
fi

if begin_stage 3 "unit statistics and queries"; then
  steps/compute_unit_stats.py "$exp"/train/{posteriors,alignments} "$exp/unit_stats"
  for query in $(planned 'query_.*'); do
    steps/make_queries.py --kind "${query#*_}" --unit-duration "$unit_duration" \
      --optional-silence "$optional_silence" --max-readings "$max_readings" \
      "$data/keywords" "$exp/unit_stats" "$exp/queries/${query#*_}"
  done
fi

if begin_stage 5 "sDTW search"; then
  for search in $(planned 'sdtw_[^_]+'); do
    for set in $sets; do
      steps/search_sdtw.py "${jobs[@]}" --min-score="$sdtw_min_score" --max-hits "$max_hits" \
        "$exp/queries/${search#*_}" "$exp/$set"/{posteriors,"raw/$search"}
    done
  done
fi

if begin_stage 8 "normalise"; then
  for system in $(planned '.*_(sto|lin)'); do
    for set in $sets; do
      steps/normalize.py --method "${system##*_}" "$exp/$set"/{"raw/${system%_*}","$system"}
    done
    decide "$system"
  done
fi

if begin_stage 10 "score"; then
  for set in $(scored_sets); do
    for system in $systems; do
      with_reference "$set" steps/score.py "$exp/$set/$system"/{kwslist.xml,}
    done
  done
fi

if begin_stage 11 "report"; then
  steps/report.py --sets "$(scored_sets)" --systems "$systems" --tuned-on "$(tuning_set)" "$exp"
fi
