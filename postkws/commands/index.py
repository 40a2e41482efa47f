"""Add a folder of audio to an index."""

import argparse
from pathlib import Path

from postkws import cli
from postkws.commands.shared import (
    MODEL_HELP,
    add_encoder_option,
    add_job_options,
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
    add_encoder_option(parser)
    add_job_options(parser)
    parser.add_argument(
        "--channels",
        choices=("auto", "mix", "apart"),
        default="",
        help="of a file; new ones are heard apart if their speech differs",
    )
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
            num_jobs=args.nj or 0,
            language=args.language,
            rules=args.rules,
            text=args.text,
            encoding=args.encoding,
            prune=args.prune,
            command=args.cmd,
            channels=args.channels,
            encoder=args.encoder,
        )
    except InputError:
        compile_search(args.index)
        raise
    compile_search(args.index)
