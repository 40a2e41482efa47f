#!/usr/bin/env -S bash -c '. "$(dirname "$0")/../path.sh" && exec python "$0" "$@"'
"""Make a set of the first minutes of another's audio, without its transcripts.

Example: steps/sample_data.py data/mine/eval data/mine/train
"""

from dataclasses import replace
from pathlib import Path

from postkws import cli
from postkws.corpus.sets import load_utterances, store_measured


def main() -> None:
    parser = cli.Parser(__doc__)
    parser.add_argument("--minutes", type=cli.positive_float, default=20.0, help="at most")
    parser.add_argument("data_dir", type=Path)
    parser.add_argument("out_dir", type=Path)
    args = parser.parse_args()
    left_s, sample = 60 * args.minutes, []
    for one in load_utterances(args.data_dir):
        if left_s > 0:
            sample.append(replace(one, text=None, end_s=one.start_s + min(one.duration_s, left_s)))
            left_s -= one.duration_s
    store_measured(sample, args.out_dir)


if __name__ == "__main__":
    cli.run(main)
