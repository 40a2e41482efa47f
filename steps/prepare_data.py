#!/usr/bin/env -S bash -c '. "$(dirname "$0")/../path.sh" && exec python "$0" "$@"'
"""Check one set of utterances, and write it as a Kaldi data directory with an ECF.

Example: steps/prepare_data.py --source corpus/dev data/mine/dev
"""

from pathlib import Path

from postkws import cli
from postkws.acoustic.importing.timing import KnownOfSet, with_frame_shift
from postkws.cli.options import posteriors as options
from postkws.corpus.sets import OwnPosteriors, prepare_data


def main() -> None:
    parser = cli.Parser(__doc__)
    parser.add_argument("--source", type=cli.optional_path, help="data directory or audio folder")
    parser.add_argument("--ecf", type=cli.optional_path, help="made if not given")
    parser.add_argument("--posteriors", default="", help="read specifier, if the set has its own")
    options.add_posterior_options(parser)
    parser.add_argument(
        "--same-model",
        nargs=4,
        action="append",
        default=[],
        metavar=("POSTERIORS", "DATA", "ECF", "REFERENCE"),
        help="a set that may show the frame shift; any but the first may be ''",
    )
    parser.add_argument("--language", default="", help="the name to put in the ECF")
    parser.add_argument("--tiers", default="", help="of ELAN or Praat files, with commas between")
    parser.add_argument(
        "--searched",
        type=cli.boolean,
        default="false",
        help="keep a folder's untranscribed audio too",
    )
    parser.add_encoding_option()
    parser.add_argument("out_dir", type=Path)
    args = parser.parse_args()
    tiers = [name.strip() for name in args.tiers.split(",") if name.strip()]
    own = None
    if args.posteriors:
        sets = [KnownOfSet(args.posteriors, args.source, args.ecf)]
        for specifier, *paths in args.same_model:
            sets.append(KnownOfSet(specifier, *map(cli.optional_path, paths)))
        source = options.posterior_source(args.posteriors, args)
        source = with_frame_shift(source, sets, args.encoding, tiers)
        own = OwnPosteriors(args.posteriors, source.fingerprint(), source.durations_s)
    prepare_data(
        args.source,
        args.out_dir,
        ecf=args.ecf,
        posteriors=own,
        language=args.language,
        encoding=args.encoding,
        tiers=tiers,
        is_searched=args.searched,
    )


if __name__ == "__main__":
    cli.run(main)
