#!/usr/bin/env bash
# Transcribe a finished run's sets with Whisper base, and score a text search of eval's transcript,
# best, and best with the transcript as L. It takes Whisper's code for the language, then the
# flags of run.sh. Example: lab/compare_whisper.sh cs --config conf/czech.conf

# shellcheck disable=SC2154  # the settings come from conf/
set -euo pipefail
cd "$(dirname "$0")/.."
[[ ${1:---} != --* ]] || exec sed -n '2,/^$/s/^# \?//p' "utils/${0##*/}"
code=$1
shift
. lab/variants.sh

transcripts=()
for set in $sets; do
  utils/transcribe.py "${jobs[@]}" --language "$code" "$data/$set" "$exp/$set/whisper"
  transcripts+=("--$set-lattice-hits" "$exp/$set/whisper/words.ctm")
done
run_variant whisper "${transcripts[@]}"

# In a text search, every match is a YES.
peer=$exp/eval/text_search
steps/decide.py --threshold 0 "$data/keywords" "$variant/eval/raw/L" "$peer"
steps/score.py --ecf "$data/eval/ecf.xml" --kwlist "$data/keywords/kwlist.xml" --lang "$data/lang" \
  --rttm "$(reference_of eval)" "$peer"{/kwslist.xml,}
lab/summarize.py "$peer" {"$exp","$variant"}/eval/best
