"""What `postkws listen` and `postkws scan` share."""

import argparse
import json
import logging
from pathlib import Path
from typing import TYPE_CHECKING

from postkws import cli
from postkws.commands.shared import MODEL_HELP
from postkws.errors import InputError
from postkws.formats.nist.kwlist import read_kwlist
from postkws.machine import end_quietly_with_the_reader

if TYPE_CHECKING:
    from postkws.spotting.spotter import Spot, Spotter


def add_spotting_options(parser: cli.Parser) -> None:
    """Add the arguments that ``open_spotter`` goes by."""
    parser.add_argument("model", type=Path, help=MODEL_HELP)
    parser.add_argument("keywords", type=Path, help="a file with one a line, or a kwlist.xml")
    parser.add_argument(
        "--min-score", type=cli.finite_float, default=0.1, help="1 is a perfect match"
    )
    parser.add_argument("--beam", type=cli.positive_float, default=20.0, help="in nats")
    parser.add_argument(
        "--screen", type=cli.boolean, default="false", help="pass over tones, music and clipping"
    )
    parser.add_argument("--format", choices=("text", "jsonl"), default="text", help="of the output")
    parser.add_encoding_option()


def open_spotter(args: argparse.Namespace) -> "Spotter":
    """Return the spotter, and keep standard output for its hits."""
    from postkws.search.filler.loops import FillerOptions
    from postkws.spotting.spotter import Spotter

    logging.getLogger("postkws").setLevel(logging.WARNING)
    end_quietly_with_the_reader()
    if not 0 < args.min_score <= 1:
        raise InputError(f"--min-score: {args.min_score} is no score; give one above 0, up to 1")
    keywords = read_kwlist(args.keywords, args.encoding).keywords
    return Spotter(args.model, keywords, FillerOptions(args.beam, args.min_score), args.screen)


def print_spot(spot: "Spot", form: str, **more: str) -> None:
    """Print one line at once, with any ``more`` fields at its end."""
    if form == "jsonl":
        record = {**spot._asdict(), "score": round(spot.score, 3), **more}
        print(json.dumps(record, ensure_ascii=False), flush=True)
    else:
        numbers = f"{spot.start_s:.2f}", f"{spot.end_s:.2f}", spot.channel, f"{spot.score:.2f}"
        print(*numbers, spot.keyword, *more.values(), sep="\t", flush=True)
