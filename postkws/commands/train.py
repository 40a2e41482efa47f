"""Train a model on recordings with transcripts, or on the marks of an index."""

import argparse
import shlex
from pathlib import Path

from postkws import cli
from postkws.commands.shared import (
    add_encoder_option,
    add_tier_option,
    add_word_list_option,
    quieten_steps,
)


def add_options(parser: cli.Parser) -> None:
    """Add the command's arguments."""
    parser.add_argument(
        "folder", type=Path, nargs="?", help="of audio, with .eaf, .TextGrid, .srt, .txt or .tsv"
    )
    parser.add_argument("model", type=Path, help="the folder to make")
    add_tier_option(parser)
    parser.add_argument(
        "--rules", default="", help="from letters to units, as 'ch:ch h:', or a file"
    )
    parser.add_argument("--lexicon", type=Path, help="'WORD PHONE...' lines, in place of letters")
    parser.add_argument("--letter-marks", default="", help="punctuation or digits that are letters")
    parser.add_argument(
        "--language", default="", help="its ISO code, for its word list and its case"
    )
    parser.add_argument("--text", type=Path, help="more written text of the language")
    parser.add_encoding_option()
    add_word_list_option(parser)
    add_encoder_option(parser)
    parser.add_argument(
        "--marks", type=Path, metavar="INDEX", help="learn from its marks, with or without a folder"
    )
    parser.add_argument("--nj", type=cli.positive_int, help="cores to use")
    parser.add_argument("--marks-file", type=Path, help="INDEX.marks.sqlite if not given")
    parser.add_argument(
        "--run-commands", action="store_true", help="those of a wav.scp that you trust"
    )


def run(args: argparse.Namespace) -> None:
    """Train, and say how good the model is."""
    from postkws.api.training import train_model

    quieten_steps()
    quality = train_model(
        args.folder,
        args.model,
        tiers=args.tier,
        rules=args.rules,
        lexicon=args.lexicon,
        letter_marks=args.letter_marks,
        language=args.language,
        text=args.text,
        encoding=args.encoding,
        word_list=args.word_list is not False,
        num_jobs=args.nj or 0,
        marks=args.marks,
        marks_file=args.marks_file,
        encoder=args.encoder,
        run_commands=args.run_commands,
    )
    print(quality)
    index = "my_new_index" if args.marks else "my_index"
    print(f"Next: postkws index {shlex.quote(str(args.model))} RECORDINGS {index}")
