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
. utils/systems.sh
. utils/subword.sh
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
  if check steps/prepare_lang.py --lexicon "$lexicon" \
    --text "${train_text:-$(if_present "$data/train/text")}" --encoding "$encoding" \
    --grapheme-rules "$grapheme_rules" --case-rules "$case_rules" --keep-case "$keep_case" \
    --silence-phones="$silence_phones $ctc_blank" --pool-phone-tags "$pool_phone_tags" \
    "$data/lang"; then
    check steps/prepare_keywords.py --g2p-variants "$g2p_variants" --language "$language" \
      --encoding "$encoding" "$keywords" "$data/lang" "$data/keywords" || true
  else
    unchecked_keywords=$keywords
  fi
  for set in train $sets; do
    check_inputs "$set" || true
  done
  ! $checks_failed || exit 1
fi

if begin_stage 2 "posteriors, alignments and reference times"; then
  if [[ -n $train_posteriors ]]; then
    for set in train $sets; do
      steps/import_posteriors.py --phones "$phones" --model "$model" --encoding "$encoding" \
        "${posterior_options[@]}" --allow-missing "$(is "$set" train)" \
        "$(of "$set" posteriors)" "$data/$set" "$data/lang" "$exp/$set/posteriors"
    done
  else
    for set in train $sets; do
      steps/make_features.py "${jobs[@]}" --sample-rate "$sample_rate" "$data/$set" "$exp/$set/features"
    done
    training=(--cmd "$cmd $train_job_options" --tied-states "$tied_states"
      --singleton-questions "$singleton_questions" "$data"/{train,lang} "$exp"/{train/features,"$front_end"})
    if [[ $front_end == gmm ]]; then
      steps/train_gmm.py --gaussians "$gaussians" --hlda-dimensions "$hlda_dimensions" \
        --spk2gender "$spk2gender" --encoding "$encoding" "${training[@]}"
    else
      utils/install.sh train
      steps/train_network.py --epochs "$epochs" --width "$network_width" --seed "$seed" "${training[@]}"
    fi
    for set in train $sets; do
      steps/compute_posteriors.py "${jobs[@]}" "$exp/$front_end" "$exp/$set"/{features,posteriors}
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
  for form in $(planned 'similarity/(.*)'); do
    steps/train_similarity.py --asymmetric "$(is "$form" asym)" --seed "$seed" \
      "$exp"/train/{posteriors,alignments} "$exp/similarity/$form"
  done
  for query in $(planned 'queries/(.*)'); do
    case $query in
      *_sig | *_asym) distance=--similarity=$exp/similarity/${query#*_} ;;
      *_*) distance=--distance=${query#*_} ;;
      *) distance=--distance=logcos ;;
    esac
    steps/make_queries.py --kind "${query%_*}" "$distance" --unit-duration "$unit_duration" \
      --optional-silence "$optional_silence" --max-readings "$max_readings" --seed "$seed" \
      --training "$exp"/train/{posteriors,alignments} \
      "$data/keywords" "$exp"/{unit_stats,"queries/$query"}
  done
fi

if begin_stage 4 "symbolic index and search"; then
  for search in $(planned 'raw/(sym.*)'); do
    for set in $sets; do
      if [[ $search == symsup_* ]]; then
        codebook=$exp/symsup_codebook index=$exp/$set/symsup_index
        steps/make_codebook.py --size "$centres_per_unit" --seed "$seed" \
          --alignments "$exp"/train/{alignments,posteriors} "$codebook"
      else
        codebook=$exp/$set/sym_codebook index=$exp/$set/sym_index
        steps/make_codebook.py --size "$clusters_per_unit" --seed "$seed" \
          "$exp/$set/posteriors" "$codebook"
      fi
      steps/build_symbolic_index.py "${jobs[@]}" --min-symbol-duration "$min_symbol_duration" \
        "$codebook" "$exp/$set/posteriors" "$index"
      steps/search_symbolic.py "${jobs[@]}" --confusions "$symbol_confusions" --max-hits "$max_hits" \
        --min-score "$symbolic_min_score" "$exp/queries/${search#*_}" \
        "$index" "$exp/$set"/{posteriors,"raw/$search"}
    done
  done
fi

if begin_stage 5 "sDTW search"; then
  declare -A mode=([sdtw]=$sdtw_mode [fastdtw]=fast [segdtw]=segmental)
  for search in $(planned 'raw/(.*dtw_.*)'); do
    for set in $sets; do
      steps/search_sdtw.py "${jobs[@]}" --mode "${mode[${search%%_*}]}" --max-hits "$max_hits" \
        --min-score="$sdtw_min_score" "$exp/queries/${search#*_}" \
        "$exp/$set"/{posteriors,"raw/$search"}
    done
  done
fi

if begin_stage 6 "word lattices" && [[ -n $(planned '(raw/L)') ]]; then
  for set in $sets; do
    if [[ -n $(of "$set" lattice_hits) ]]; then
      steps/import_hits.py --utterance-map "$(of "$set" utterance_map)" --scores "$lattice_scores" \
        "$(of "$set" lattice_hits)" "$data"/{"$set",keywords} "$exp/$set/raw/L"
      candidates=("$exp/$set/raw/L")
    else
      if [[ -n $(of "$set" lattices) ]]; then
        steps/import_lattices.py --words "$lattice_words" --lm-weight "$lattice_lm_weight" \
          --phones "$phones" --model "$model" "$(of "$set" lattices)" "$data/lang" \
          "$exp/$set"/{posteriors,lattices}
      else
        steps/make_graph.py --order "$lm_order" "$data/lang" "$exp"/{train/posteriors,graph}
        steps/decode.py "${jobs[@]}" --beam "$decode_beam" --lattice-beam "$lattice_beam" \
          --acoustic-scale "$acoustic_scale" "$exp"/{graph,unit_stats} "$exp/$set"/{posteriors,lattices}
      fi
      steps/make_proxies.py "${jobs[@]}" --max-proxies "$max_proxies" "$data"/{keywords,lang} \
        "$exp"/{unit_stats,proxies}
      candidates=()
      for weight in $([[ $set != "$(tuning_set)" ]] || echo "$acoustic_weights"); do
        search_lattices "$set" "$weight" "L_$weight"
        candidates+=("$exp/$set/raw/L_$weight")
      done
    fi
    [[ $set != "$(tuning_set)" ]] || with_reference dev steps/tune_kst.py "${candidates[@]}" "$exp/kst"
    [[ -n $(of "$set" lattice_hits) ]] || search_lattices "$set" "$(tuned best L_1.4 | tr -d L_)" L
  done
fi

if begin_stage 7 "subword systems and spotters"; then
  for part in $(planned '((units|raw)/[a-z]+)'); do
    "make_${part/\//_}"
  done
fi

if begin_stage 8 "normalise"; then
  for_each normalize_system "$(planned '(L|[a-z_]+)' | grep -v ^best)"
fi

if begin_stage 9 "fuse and calibrate"; then
  for_each fuse_system "$(planned '(L\+.*)')"
  for_each calibrate_system "$(planned '(best.*)')"
fi

if begin_stage 10 "score"; then
  for_each score_system "$systems"
fi

if begin_stage 11 "report"; then
  steps/report.py --sets "$(scored_sets)" --systems "$systems" --tuned-on "$(tuning_set)" "$exp"
  steps/make_page.py "$data" "$exp" "$exp/report" >/dev/null
  [[ -z $(scored_sets) ]] || echo -e "\nAll tables: $exp/RESULTS.md\nCurves and hits: $exp/report/index.html"
fi
