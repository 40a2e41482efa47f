"""Options that name the files with which Kaldi decoded some lattices."""

import argparse

from postkws import cli
from postkws.search.lattice.decoding_files import LatticeSource


def add_decoding_options(parser: cli.Parser) -> None:
    """Add the options that ``lattice_source`` reads."""
    parser.add_argument("--words", type=cli.optional_path, required=True, help="the graph's")
    parser.add_argument("--lm-weight", type=cli.positive_float, default=10.0, help="Kaldi's LMWT")
    parser.add_argument("--model", type=cli.optional_path, help="the final.mdl that decoded them")
    parser.add_argument("--phones", type=cli.optional_path, help="its phones.txt")
    parser.add_argument("--word-boundary", type=cli.optional_path, help="its word_boundary.int")
    parser.add_argument(
        "--aligned", type=cli.boolean, default="false", help="by lattice-align-words, already"
    )
    parser.add_argument(
        "--frame-shift", type=cli.auto_float, default="auto", help="of the lattices, in seconds"
    )
    parser.add_argument("lattices", help="a read specifier")


def lattice_source(args: argparse.Namespace) -> LatticeSource:
    """Return the source that the parsed options describe."""
    return LatticeSource(
        args.lattices,
        args.words,
        1 / args.lm_weight,
        args.phones,
        args.model,
        args.word_boundary,
        args.aligned,
        args.frame_shift,
    )
