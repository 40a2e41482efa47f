"""Convert an older index, or free its unused space."""

import argparse
from pathlib import Path

from postkws import cli
from postkws.commands.shared import add_prune_option, compile_search


def add_options(parser: cli.Parser) -> None:
    """Add the command's arguments."""
    parser.add_argument("index", type=Path)
    add_prune_option(parser)


def run(args: argparse.Namespace) -> None:
    """Rewrite the index."""
    from postkws.api.indexing import compact_index

    compact_index(args.index, prune=args.prune)
    compile_search(args.index)
