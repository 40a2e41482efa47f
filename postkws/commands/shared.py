"""What several commands share: options, the writing of hits, and the care of a new index."""

import argparse
import contextlib
import logging
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path

from postkws import cli
from postkws.errors import InputError
from postkws.retrieval.hit import Hit

MODEL_HELP = "a model folder, or an experiment such as exp/czech"
_LOGGERS_OF_STEPS = ("corpus", "acoustic", "search", "lexicon", "store", "tuning", "model")


def add_output_options(parser: cli.Parser, default: str) -> None:
    """Add the options that ``write_hits`` goes by."""
    formats = ("table", "jsonl", "csv", "kwslist", "audacity", "textgrid", "elan", "clips")
    parser.add_argument("--format", choices=formats, default=default, help="of the output")
    parser.add_argument("--output", type=Path, help="a file; for labels and clips, a folder")
    parser.add_argument(
        "--with-transcripts", action="store_true", help="add a tier to copies of your own files"
    )
    parser.add_argument("--relative-paths", action="store_true", help="count them from the table")
    parser.add_argument(
        "--overwrite", action="store_true", help="even files that are not ours, with a backup"
    )
    parser.add_argument(
        "--context", type=cli.finite_float, default=0.5, help="seconds around a clip"
    )


def add_language_options(parser: cli.Parser) -> None:
    """Add what the universal model is told of a language."""
    parser.add_argument("--language", help="the ISO code of the speech, such as sw")
    parser.add_argument(
        "--rules", help="for universal: from letters to IPA, as 'c:ts ny:ɲ', or a file"
    )
    parser.add_argument("--text", help="for universal: written text of the language")
    parser.add_encoding_option()


def add_word_list_option(parser: cli.Parser) -> None:
    """Add ``--word-list`` and ``--no-word-list``."""
    parser.add_argument(
        "--word-list",
        action=argparse.BooleanOptionalAction,
        help="whether --language downloads the language's commonest words; at first it does",
    )


def add_tier_option(parser: cli.Parser) -> None:
    """Add ``--tier``."""
    parser.add_argument(
        "--tier", action="append", default=[], help="that holds the speech; repeatable"
    )


def add_encoder_option(parser: cli.Parser) -> None:
    """Add ``--encoder``."""
    parser.add_argument(
        "--encoder", default="", help="whisper-base if not given; w2v-bert is better and slower"
    )


def add_job_options(parser: cli.Parser) -> None:
    """Add ``--nj`` and ``--cmd``."""
    parser.add_argument("--nj", type=cli.positive_int, help="cores to use, or jobs for --cmd")
    parser.add_argument("--cmd", default="", help="a job runner, such as 'slurm --mem 2G'")


def add_marks_option(parser: cli.Parser) -> None:
    """Add ``--marks``."""
    parser.add_argument("--marks", type=Path, help="their file; INDEX.marks.sqlite if not given")


def add_prune_option(parser: cli.Parser) -> None:
    """Add ``--prune``."""
    parser.add_argument("--prune", action="store_true", help="forget files that are gone")


def describe_readings(weights: dict[str, float]) -> str:
    """Write each string of units between slashes, with its weight if it is only a guess."""
    texts = []
    for units, weight in weights.items():
        texts.append(f"/{units}/ ({weight:.0%})" if weight < 1 else f"/{units}/")
    return ", ".join(texts) or "text alone"


def check_output_options(args: argparse.Namespace) -> None:
    """Raise InputError, before any work, if they do not go together."""
    if args.with_transcripts and args.format not in ("elan", "textgrid"):
        raise InputError("--with-transcripts: adds a tier; give --format elan or textgrid")
    if (args.format == "clips" or args.with_transcripts) and not args.output:
        raise InputError(f"{args.format}: these are files; give --output FOLDER")


def write_hits(
    hits: Sequence[Hit], args: argparse.Namespace, transcripts: Mapping[str, str]
) -> None:
    """Write to standard output, a file or a folder; raise InputError rather than replace a file."""
    from postkws.formats.exports import write_exports
    from postkws.retrieval import outputs
    from postkws.retrieval.labels import SUFFIXES

    is_labels, is_clips = args.format in SUFFIXES, args.format == "clips"
    if args.relative_paths and not (is_labels or is_clips):
        hits = outputs.with_relative_paths(hits, args.output.parent if args.output else Path())
    if args.output:
        if is_labels or is_clips:
            args.output.mkdir(parents=True, exist_ok=True)
        theirs = transcripts if args.with_transcripts else None
        files = outputs.files_of(hits, args.format, args.output, args.context, theirs)
        write_exports(files, args.overwrite, are_copies=args.with_transcripts)
        print(f"{args.output}: wrote {len(hits)} hits in {len(files)} files", file=sys.stderr)
    elif is_labels and len(outputs.by_recording(hits)) > 1:
        raise InputError(f"{args.format} needs a file for each recording; give --output FOLDER")
    else:
        sys.stdout.write(outputs.FORMATS[args.format](hits))


def compile_search(index: Path) -> None:
    """Search once now, so that the user's first search does not wait for the compiler."""
    from postkws.api.collection import Collection

    logging.getLogger("postkws.index.reader").setLevel(logging.ERROR)
    with contextlib.suppress(InputError):
        Collection(index).warm_up()


def quieten_steps() -> None:
    """Keep only the warnings of the recipe's steps, whose other news is of scratch folders."""
    for name in _LOGGERS_OF_STEPS:
        logging.getLogger(f"postkws.{name}").setLevel(logging.WARNING)
    logging.getLogger("postkws.lexicon.word_lists").setLevel(logging.INFO)
