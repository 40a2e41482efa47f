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
    add_tier_option,
    add_word_list_option,
    compile_search,
    quieten_steps,
)
from postkws.errors import InputError


def add_options(parser: cli.Parser) -> None:
    """Add the command's arguments."""
    parser.add_argument(
        "model",
        help=f"{MODEL_HELP}; 'universal' for any language; or a CTC model's hub id or folder",
    )
    parser.add_argument("folder", type=Path, help="of audio or video files, or one such file")
    parser.add_argument("index", type=Path, help="the directory to make or add to")
    add_language_options(parser)
    add_word_list_option(parser)
    parser.add_argument(
        "--transcripts",
        action=argparse.BooleanOptionalAction,
        help="search those beside the audio too; later runs on the folder keep the choice",
    )
    add_tier_option(parser)
    add_encoder_option(parser)
    add_job_options(parser)
    parser.add_argument("--device", default="cpu", help="for a CTC model: cuda, cuda:1 or mps")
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
            word_list=args.word_list,
            transcripts=args.transcripts,
            tiers=args.tier,
            prune=args.prune,
            command=args.cmd,
            channels=args.channels,
            encoder=args.encoder,
            device=args.device,
        )
    except InputError:
        compile_search(args.index)
        raise
    compile_search(args.index)
