#!/usr/bin/env bash
# The main row of the paper's Table 2, L+PP for OOV keywords, as plain calls of steps to read and
# copy. It needs an experiment's data, posteriors and L: ./run.sh --systems L
# Usage: local/run_paper.sh DATA EXP RTTM OUT_DIR
# Example: local/run_paper.sh data/czech exp/czech exp/czech/eval/alignments/ref.rttm exp/paper
set -euo pipefail
(($# == 4)) || exec sed -n '2,/^set/s/^# \?//p' "$0"
data=$1 exp=$2 rttm=$3 out=$4
posteriors=$exp/eval/posteriors

# Section 2.3: each keyword becomes a binary posteriorgram.
steps/make_queries.py --kind bin "$data/keywords" "$exp/unit_stats" "$out/queries"

# Section 2.1, Sym-Sup: quantise by the training alignments, index, and search.
steps/make_codebook.py --size 1 --alignments "$exp"/train/{alignments,posteriors} "$out/codebook"
steps/build_symbolic_index.py "$out/codebook" "$posteriors" "$out/index"
steps/search_symbolic.py "$out"/{queries,index} "$posteriors" "$out/raw_symsup"

# Section 2.2: subsequence DTW keeps every hit above a threshold.
steps/search_sdtw.py --min-score 0.5 --keep-all true "$out/queries" "$posteriors" "$out/raw_sdtw"

# Section 4: sum-to-one, and then the mean with L's hits, for OOV keywords only.
steps/normalize.py --method plain_sto "$out"/{raw_symsup,symsup}
steps/normalize.py --method plain_sto "$out"/{raw_sdtw,sdtw}
steps/fuse.py --method mean --keywords "$data/keywords" --oov-only "$out/symsup" \
  --oov-only "$out/sdtw" "$exp/eval/L" "$out/fused"

# Table 2 has no ATWV, so the threshold needs no tuning.
steps/decide.py "$data/keywords" "$out"/{fused,fused}
steps/score.py --ecf "$data/eval/ecf.xml" --kwlist "$data/keywords/kwlist.xml" --rttm "$rttm" \
  --lang "$data/lang" "$out"/fused{/kwslist.xml,}
