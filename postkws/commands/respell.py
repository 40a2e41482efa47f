"""Give a universal index another language, rules or text. It needs no audio."""

import argparse
from pathlib import Path

from postkws import cli
from postkws.commands.shared import (
    add_language_options,
    add_word_list_option,
    compile_search,
    quieten_steps,
)


def add_options(parser: cli.Parser) -> None:
    """Add the command's arguments."""
    parser.add_argument("index", type=Path)
    add_language_options(parser)
    add_word_list_option(parser)


def run(args: argparse.Namespace) -> None:
    """Replace those that are given. An empty value removes one."""
    from postkws.api.indexing import respell_index

    quieten_steps()
    respell_index(
        args.index,
        language=args.language,
        rules=args.rules,
        text=args.text,
        encoding=args.encoding,
        word_list=args.word_list,
    )
    compile_search(args.index)
