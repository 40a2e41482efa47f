"""Open the app on one index."""

import argparse
from pathlib import Path

from postkws import cli
from postkws.commands.shared import add_marks_option


def add_options(parser: cli.Parser) -> None:
    """Add the command's arguments."""
    parser.add_argument("index", type=Path)
    parser.add_argument("--port", type=cli.whole_number, default=8765, help="0 takes any free one")
    parser.add_argument("--exhaustive", action="store_true", help="scan all of a large index")
    add_marks_option(parser)


def run(args: argparse.Namespace) -> None:
    """Serve until interrupted."""
    from postkws.web.app import serve

    serve(args.index, args.port, args.marks, args.exhaustive)
