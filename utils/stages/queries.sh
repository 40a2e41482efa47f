# shellcheck shell=bash disable=SC2154
# Stage 3: learned similarities, and queries.

# train_similarity NAME IS_ASYMMETRIC
train_similarity() {
  step steps/train_similarity.py --asymmetric "$2" --seed "$seed" \
    "$exp"/train/{posteriors,alignments} "$exp/similarity/$1"
}

# make_queries NAME KIND DISTANCE [LEARNED_SIMILARITY]
make_queries() {
  local distance=--distance=$3
  [[ -z ${4:-} ]] || distance=--similarity=$exp/$4
  step steps/make_queries.py --kind "$2" "$distance" --unit-duration "$unit_duration" \
    --optional-silence "$optional_silence" --max-readings "$max_readings" --seed "$seed" \
    --training "$exp"/train/{posteriors,alignments} "$data/keywords" "$exp"/{unit_stats,"queries/$1"}
}
