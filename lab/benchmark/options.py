"""Options that choose the joined speech of a spotting benchmark."""

import argparse
from pathlib import Path

from lab.benchmark.machine import keep_to_one_core
from lab.benchmark.spotting import JoinedSet
from postkws import cli
from postkws.lexicon.lang import LangDirectory
from postkws.model.folder import Model


def add_stream_arguments(parser: cli.Parser) -> None:
    """Add the arguments that ``joined_set`` reads."""
    parser.add_argument("--keywords", type=cli.positive_int, default=570, help="how many to draw")
    parser.add_argument("exp_dir", type=Path, help="an experiment that trained a model")
    parser.add_argument("data_dir", type=Path, help="the set to search")
    parser.add_argument("rttm", type=Path, help="its reference")


def joined_set(args: argparse.Namespace, rate_hz: int) -> JoinedSet:
    """Read the speech, and from then on keep to one core."""
    keep_to_one_core()
    lang = LangDirectory(Model(args.exp_dir).directory)
    return JoinedSet(args.data_dir, args.rttm, lang, rate_hz, args.keywords)
