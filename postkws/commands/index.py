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
from postkws.machine import num_free_jobs

_JOB_MB, _QUEUED_JOBS = 600, 2


def add_options(parser: cli.Parser) -> None:
    """Add the command's arguments."""
    parser.add_argument("model", help=f"{MODEL_HELP}, or 'universal' for any language")
    parser.add_argument("folder", type=Path, help="of audio or video files, or one such file")
    parser.add_argument("index", type=Path, help="the directory to make or add to")
    add_language_options(parser)
    parser.add_argument(
        "--nj", type=cli.positive_int, help="cores or jobs to use; the free cores if not given"
    )
    parser.add_argument("--cmd", default="", help="a job runner, such as 'slurm --mem 2G'")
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
            num_jobs=args.nj or (_QUEUED_JOBS if args.cmd else num_free_jobs(_JOB_MB)),
            language=args.language,
            rules=args.rules,
            text=args.text,
            encoding=args.encoding,
            prune=args.prune,
            command=args.cmd,
            channels=args.channels,
        )
    except InputError:
        compile_search(args.index)
        raise
    compile_search(args.index)
