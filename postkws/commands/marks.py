"""Export the hits that were marked in the browser."""

import argparse
from pathlib import Path

from postkws import cli
from postkws.commands.shared import (
    add_marks_option,
    add_output_options,
    check_output_options,
    write_hits,
)


def add_options(parser: cli.Parser) -> None:
    """Add the command's arguments."""
    parser.add_argument("index", type=Path)
    add_output_options(parser, "csv")
    add_marks_option(parser)


def run(args: argparse.Namespace) -> None:
    """Write all marks."""
    from postkws.marks.marks import Marks

    check_output_options(args)
    marks = Marks(args.index, args.marks, must_exist=True)
    write_hits(marks.as_hits(), args, marks.transcript_files())
