#!/usr/bin/env -S bash -c '. "$(dirname "$0")/../path.sh" && exec python "$0" "$@"'
"""Import the hits of Kaldi's keyword search: a kwslist.xml, or its result files.

A word-timed transcript is searched as text: a CTM, or a folder or pattern of Whisper's JSON files.

Example: steps/import_hits.py --utterance-map kws/utter_id 'kws_10/result.*.gz' \\
           data/mine/{eval,keywords} exp/mine/eval/raw/L
"""

from pathlib import Path

from postkws import cli
from postkws.search.lattice.import_hits import SCORE_KINDS, import_hits
from postkws.tuning.kst import KST_CHOICE


def main() -> None:
    parser = cli.Parser(__doc__)
    parser.add_argument("--utterance-map", type=cli.optional_path, help="utter_id or utt.map")
    parser.add_argument("--scores", choices=SCORE_KINDS, default="auto", help="what they are")
    parser.add_argument(
        "--lang", type=cli.optional_path, help="whose case rules a transcript takes"
    )
    parser.add_argument(
        "--lm-weight", type=cli.positive_float, default=10.0, help="for LMWT in HITS"
    )
    parser.add_argument("--tuned", type=cli.optional_path, help="whose LMWT to take instead")
    parser.add_argument(
        "--allow-no-oov", type=cli.boolean, default="false", help="hits of known keywords alone"
    )
    parser.add_argument("hits", help="files or patterns, in one pair of quotes")
    for name in ("data_dir", "keywords_dir", "out_dir"):
        parser.add_argument(name, type=Path)
    args = parser.parse_args()
    tuned = KST_CHOICE.open(args.tuned).info if args.tuned else {}
    import_hits(
        args.hits,
        args.data_dir,
        args.keywords_dir,
        args.out_dir,
        utterance_map=args.utterance_map,
        scores=args.scores,
        lang_dir=args.lang,
        lm_weight=tuned.get("lm_weight", args.lm_weight),
        allows_no_oov=args.allow_no_oov,
    )


if __name__ == "__main__":
    cli.run(main)
