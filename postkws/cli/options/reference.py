"""Options that name a reference to score or tune against."""

import argparse
from pathlib import Path

from postkws import cli
from postkws.lexicon.lang import LANG
from postkws.lexicon.spelling import TextNormalizer
from postkws.scoring.reference import ReferenceFiles


def add_reference_options(parser: cli.Parser) -> None:
    """Add the options that ``reference_files`` reads."""
    parser.add_argument("--ecf", type=Path, required=True, help="the audio to score")
    parser.add_argument("--kwlist", type=Path, required=True, help="kwlist.xml or a plain list")
    parser.add_argument("--rttm", type=Path, required=True, help="the reference words")
    parser.add_argument(
        "--lang", type=cli.optional_path, help="respell words by this lang directory's rules first"
    )
    parser.add_encoding_option()


def reference_files(args: argparse.Namespace) -> ReferenceFiles:
    """Return the files that were named; raise InputError if ``--lang`` is unfinished."""
    spelling = (
        TextNormalizer.from_record(LANG.open(args.lang).info["spelling"]) if args.lang else None
    )
    return ReferenceFiles(args.ecf, args.kwlist, args.rttm, spelling, args.encoding)
