#!/usr/bin/env bash
# Find typed keywords in speech, and score the hits.
# Usage: ./run.sh [--config conf/NAME.conf] [--stage N] [--stop-stage N] [--SETTING VALUE]...
# Any setting below can be a flag, and so can --cmd. With no arguments, it runs conf/czech.conf.

# The functions are in utils/stages/, and each line ends with the steps/*.py that it runs.
# "step COMMAND" runs one unless its result still holds; put it before any that you add here.
# "each FAMILY FUNCTION" calls one for every part of that family which $systems need, if any.

# shellcheck disable=SC2154  # the settings come from conf/
set -euo pipefail
cd "$(dirname "$0")"
# A recipe from "postkws init" links to its package, to which an upgrade may have added scripts.
[[ ! -L run.sh ]] || cp -rsn "$(dirname "$(readlink run.sh)")"/{steps,utils,local} . 2>/dev/null || true
. utils/read_config.sh
. ./path.sh
. utils/kaldi.sh
. utils/recipe.sh

run_stages() {
  if begin_stage 0 "get the corpus"; then
    get_corpus                             # from the conf
  fi

  if begin_stage 1 "data, lexicon and keywords"; then
    prepare_corpus_once                    # from the conf
    prepare_sets                           # steps: prepare_data sample_data
    prepare_language                       # steps: prepare_lang prepare_keywords
    check_inputs                           # steps: check_inputs check_lattices
  fi

  if begin_stage 2 "posteriors, alignments and reference times"; then
    if [[ -n $train_posteriors ]]; then
      import_posteriors                    # steps: import_posteriors
    else
      make_features                        # steps: make_features
      each training train_front_end        # steps: train_encoder train_network train_gmm adapt_universal fetch_recogniser
      compute_posteriors                   # steps: compute_posteriors
    fi
    align_training_set                     # steps: import_alignments align
    time_references                        # steps: convert_ctm align
  fi

  if begin_stage 3 "unit statistics and queries"; then
    step steps/compute_unit_stats.py "$exp"/train/{posteriors,alignments} "$exp/unit_stats"
    each similarity train_similarity       # steps: train_similarity
    each queries make_queries              # steps: make_queries
  fi

  if begin_stage 4 "symbolic index and search"; then
    each symbolic search_symbols           # steps: make_codebook build_symbolic_index search_symbolic
    each every_frame search_every_frame    # steps: make_codebook search_every_frame
  fi

  if begin_stage 5 "sDTW search"; then
    each direct search_posteriors          # steps: search_sdtw
  fi

  if begin_stage 6 "word lattices, and others' hit lists"; then
    each word_lattices make_word_lattices  # steps: import_lattices make_graph decode make_proxies
    each word_lattices find_lattice_hits   # steps: import_hits tune_kst tune_lattices search_lattices
    each hit_list import_hit_list          # steps: import_hits
  fi

  if begin_stage 7 "subword systems, filler spotter and word odds"; then
    each unit_lattices make_unit_lattices  # steps: make_unit_graph decode best_units
    each access_costs train_access_costs   # steps: decode best_units train_access_costs
    each onebest search_best_units         # steps: search_onebest
    each sublattice search_unit_lattices   # steps: search_lattices
    each filler search_with_fillers        # steps: search_filler
    each hybrid check_filler_hits          # steps: train_checker check_hits
    each word_odds search_word_odds        # steps: build_spotter_index spot
  fi

  if begin_stage 8 "normalise"; then
    each_at_once normalized normalize      # steps: normalize tune_threshold decide
  fi

  if begin_stage 9 "fuse and calibrate"; then
    each_at_once fused fuse                # steps: fuse tune_threshold decide
    each_at_once calibrated calibrate      # steps: calibrate apply_calibration decide export_model
    each weighted fuse_with_weights        # steps: tune_fusion fuse tune_threshold decide
  fi

  if begin_stage 10 "score"; then
    score_systems                          # steps: score
  fi

  if begin_stage 11 "report"; then
    write_report                           # steps: report make_page
  fi
}

run_recipe
