"""Add a folder of audio to an index."""

import argparse
from pathlib import Path

from postkws import cli
from postkws.commands.shared import (
    MODEL_HELP,
    add_language_options,
    add_prune_option,
    compile_search,
    quieten_steps,
)
from postkws.errors import InputError


def add_options(parser: cli.Parser) -> None:
    """Add the command's arguments."""
    parser.add_argument("model", help=f"{MODEL_HELP}, or 'universal' for any language")
    parser.add_argument("folder", type=Path, help="of audio or video files, or one such file")
    parser.add_argument("index", type=Path, help="the directory to make or add to")
    add_language_options(parser)
    parser.add_argument("--nj", type=cli.positive_int, default=2, help="processes or jobs to use")
    parser.add_argument("--cmd", default="", help="a job runner, such as 'slurm --mem 2G'")
    add_prune_option(parser)


def run(args: argparse.Namespace) -> None:
    """Index what can be read; then raise InputError if any file could not be."""
    from postkws.api.indexing import index_audio

    quieten_steps()
    try:
        index_audio(
            args.model,
            args.folder,
            args.index,
            num_jobs=args.nj,
            language=args.language,
            rules=args.rules,
            text=args.text,
            encoding=args.encoding,
            prune=args.prune,
            command=args.cmd,
        )
    except InputError:
        compile_search(args.index)
        raise
    compile_search(args.index)
