"""The limit on a keyword's hits, which every search takes."""

import argparse

from postkws import cli
from postkws.acoustic.posteriorgrams import Posteriorgrams
from postkws.hits import hit_limit


def add_max_hits_option(parser: cli.Parser) -> None:
    """Add the option that ``max_hits`` reads."""
    parser.add_argument(
        "--max-hits", type=cli.auto_int, default="auto", help="of a keyword; auto goes by the hours"
    )


def max_hits(args: argparse.Namespace) -> int:
    """Return the limit that was given, or else the one for the speech of ``posteriors_dir``."""
    return args.max_hits or hit_limit(Posteriorgrams(args.posteriors_dir).duration_s)
