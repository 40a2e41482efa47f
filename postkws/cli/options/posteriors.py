"""Options that say how to read a user's posteriors and alignments."""

import argparse
from pathlib import Path

from postkws import cli
from postkws.acoustic.importing.inventory import ID_KINDS
from postkws.acoustic.importing.source import PRIORS, SCALES, PosteriorSource


def add_posterior_options(parser: cli.Parser) -> None:
    """Add the options that ``posterior_source`` reads."""
    parser.add_argument(
        "--frame-shift", type=cli.auto_float, default="auto", help="of the posteriors, in seconds"
    )
    parser.add_argument("--priors", choices=PRIORS, default="auto", help="the model's, in them")
    parser.add_argument("--scale", choices=SCALES, default="auto", help="of the posteriors")
    parser.add_argument(
        "--sparse-ids",
        choices=("", *ID_KINDS),
        default="",
        help="what the ids are, if the archive holds Kaldi Posteriors and not matrices",
    )
    parser.add_argument("--ctc-blank", default="", help="for a CTC model, its blank tokens")


def posterior_source(specifier: str, args: argparse.Namespace) -> PosteriorSource:
    """Return the source that a read specifier and the parsed options describe."""
    blanks = tuple(args.ctc_blank.split())
    return PosteriorSource(
        specifier, args.frame_shift or 0.0, args.scale, args.sparse_ids, blanks, args.priors
    )


def add_inventory_options(parser: cli.Parser) -> None:
    """Add the files of an ``Inventory``."""
    parser.add_argument("--phones", type=Path, required=True, help="phones.txt or a token list")
    parser.add_argument("--model", type=cli.optional_path, help="final.mdl, for its transitions")
    parser.add_encoding_option()
