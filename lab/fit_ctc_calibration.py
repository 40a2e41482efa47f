#!/usr/bin/env -S bash -c '. "$(dirname "$0")/../path.sh" && exec python "$0" "$@"'
"""Fit the calibration of CTC recognisers, and write it to OUT_DIR/ctc.json.

Example: lab/fit_ctc_calibration.py --degraded data/librispeech/dev \\
           facebook/wav2vec2-base-960h data/world/{train/en-voice,long_dev/pcm-read2} exp/ctc
"""

from pathlib import Path

from lab.training.ctc_calibration import fit_calibration, hear
from postkws import cli
from postkws.acoustic.recogniser.files import find_recogniser
from postkws.acoustic.recogniser.model import Recogniser, describe_recogniser, store_recogniser


def main() -> None:
    parser = cli.Parser(__doc__)
    parser.add_argument("--minutes", type=cli.positive_float, default=12, help="of each set")
    parser.add_argument(
        "--degraded", type=Path, action="append", default=[], help="a set to hear through noise"
    )
    parser.add_argument("recogniser", help="of letters")
    parser.add_argument("sources", type=Path, nargs="+", help="with a file for each utterance")
    parser.add_argument("out_dir", type=Path, help="it keeps what was heard")
    args = parser.parse_args()
    files = find_recogniser(args.recogniser)
    store_recogniser(files, describe_recogniser(files), args.out_dir / "model")
    model = Recogniser(args.out_dir / "model")
    sets = [
        list(hear(model, one, args.minutes, one in args.degraded, args.out_dir / one.name))
        for one in args.sources + args.degraded
    ]
    fit_calibration(model, sets).write(args.out_dir / "ctc.json")


if __name__ == "__main__":
    cli.run(main)
