#!/usr/bin/env -S bash -c '. "$(dirname "$0")/../path.sh" && exec python "$0" "$@"'
"""Train GMMs from features and transcripts, with a flat start, as a front end.

Example: steps/train_gmm.py --tied-states 500 data/czech/{train,lang} exp/czech/{train/features,gmm}
"""

from pathlib import Path

from postkws import cli
from postkws.acoustic.align.first_labels import TyingOptions
from postkws.acoustic.gmm.training import GmmOptions, read_genders, train_gmm
from postkws.cli.options.front_end import add_tying_options
from postkws.jobs.launch import Runner


def main() -> None:
    parser = cli.Parser(__doc__)
    default = GmmOptions()
    parser.add_argument(
        "--gaussians", type=cli.positive_int, default=default.gaussians, help="of a state, at most"
    )
    parser.add_argument(
        "--hlda-dimensions",
        type=cli.whole_number,
        default=default.hlda_dimensions,
        help="0 for no HLDA",
    )
    parser.add_argument(
        "--spk2gender", type=cli.optional_path, help="also train a model for each gender"
    )
    add_tying_options(parser)
    parser.add_encoding_option()
    parser.add_argument("--cmd", default="", help="job runner; a local process if not given")
    for name in ("data_dir", "lang_dir", "features_dir", "out_dir"):
        parser.add_argument(name, type=Path)
    args = parser.parse_args()
    train_gmm(
        (args.data_dir, args.lang_dir, args.features_dir),
        args.out_dir,
        GmmOptions(args.gaussians, args.hlda_dimensions),
        TyingOptions(args.tied_states, args.singleton_questions),
        read_genders(args.spk2gender, args.data_dir, args.encoding) if args.spk2gender else {},
        Runner(command=args.cmd),
    )


if __name__ == "__main__":
    cli.run(main)
