# shellcheck shell=bash disable=SC2154
# Stage 2: posteriors, alignments and reference times.

import_posteriors() {
  local set
  for set in train $sets; do
    step steps/import_posteriors.py "${jobs[@]}" --phones "$phones" --model "$model" \
      --encoding "$encoding" "${posterior_options[@]}" --allow-missing "$(is "$set" train)" \
      "$(of "$set" posteriors)" "$data/$set" "$data/lang" "$exp/$set/posteriors"
  done
}

# A front end that is trained may start from alignments on the features of train.
make_features() {
  local set
  $is_trained || return 0
  for set in train $($takes_audio || echo "$sets"); do
    step steps/make_features.py "${jobs[@]}" --sample-rate "$sample_rate" "$data/$set" "$exp/$set/features"
  done
}

# train_front_end STEP OPTION..., as in postkws/acoustic/front_ends.py
train_front_end() {
  step "$@" --cmd "$train_cmd $train_job_options" "$data"/{train,lang} "$exp"/{train/features,"$front_end"}
}

compute_posteriors() {
  local set speech
  for set in train $sets; do
    speech=$exp/$set/features
    ! $takes_audio || speech=$data/$set
    step steps/compute_posteriors.py "${jobs[@]}" "$exp/$front_end" "$speech" "$exp/$set/posteriors"
  done
}

align_training_set() {
  if [[ -n $train_alignments ]]; then
    step steps/import_alignments.py --phones "$phones" --model "$alignment_model" --encoding "$encoding" \
      "$train_alignments" "$exp/train/posteriors" "$data/lang" "$exp/train/alignments"
  else
    step steps/align.py "${jobs[@]}" "$data"/{train,lang} "$exp"/train/{posteriors,alignments}
  fi
}

time_references() {
  local set
  for set in $sets; do
    case $(reference_of "$set") in
      "$exp/$set/reference/ref.rttm")
        step steps/convert_ctm.py --encoding "$encoding" "$(of "$set" ctm)" "$data/$set" "$exp/$set/reference"
        ;;
      "$exp/$set/alignments/ref.rttm")
        step steps/align.py "${jobs[@]}" "$data"/{"$set",lang} "$exp/$set"/{posteriors,alignments}
        ;;
    esac
  done
}
