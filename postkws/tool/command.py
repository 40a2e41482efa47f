"""Find typed words in speech."""

import argparse
import contextlib
import logging
import os
import shlex
from pathlib import Path
from typing import Any

from postkws import cli
from postkws.errors import InputError
from postkws.version import __version__

log = logging.getLogger(__name__)

_MODEL_HELP = "a model folder, or an experiment such as exp/czech"


def main() -> None:
    """Run the ``postkws`` command."""
    # Before numpy loads: parallel work here is done by jobs, of one thread each.
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
        os.environ.setdefault(name, "1")
    cli.run(_dispatch)


def _dispatch() -> None:
    parser = cli.Parser(__doc__)
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    for add in (_add_training, _add_indexing, _add_searching, _add_spotting):
        add(commands)
    init = commands.add_parser("init", help="lay out the Kaldi-style recipe, with its ./run.sh")
    init.add_argument("directory", type=Path)
    init.set_defaults(run=_init)
    args = parser.parse_args()
    args.run(args)


def _add_training(commands: Any) -> None:
    train = commands.add_parser("train", help="train a model on recordings with transcripts")
    train.add_argument(
        "folder", type=Path, help="of audio, with .eaf, .TextGrid, .srt, .txt or .tsv"
    )
    train.add_argument("model", type=Path, help="the folder to make")
    train.add_argument(
        "--tier", action="append", default=[], help="that holds the speech; repeatable"
    )
    train.add_argument(
        "--rules", default="", help="from letters to units, as 'ch:ch h:', or a file"
    )
    train.add_argument("--lexicon", type=Path, help="'WORD PHONE...' lines, in place of letters")
    train.add_argument("--letter-marks", default="", help="punctuation or digits that are letters")
    train.add_argument("--language", default="", help="its ISO code, for its rules of case")
    train.add_argument("--text", type=Path, help="more written text of the language")
    train.add_encoding_option()
    train.set_defaults(run=_train)


def _add_indexing(commands: Any) -> None:
    index = commands.add_parser("index", help="add a folder of audio to an index")
    index.add_argument("model", help=f"{_MODEL_HELP}, or 'universal' for any language")
    index.add_argument("folder", type=Path, help="of audio or video files, or one such file")
    index.add_argument("index", type=Path, help="the directory to make or add to")
    index.add_argument("--language", default="", help="for universal: its ISO code, such as sw")
    index.add_argument(
        "--rules", default="", help="for universal: from letters to IPA, as 'c:ts ny:ɲ', or a file"
    )
    index.add_argument("--text", type=Path, help="for universal: written text of the language")
    index.add_encoding_option()
    index.add_argument("--nj", type=cli.positive_int, default=2, help="processes or jobs to use")
    index.add_argument("--cmd", default="", help="a job runner, such as 'slurm --mem 2G'")
    index.set_defaults(run=_index)

    compact = commands.add_parser(
        "compact", help="convert an older index, or free its unused space"
    )
    compact.add_argument("index", type=Path)
    compact.set_defaults(run=_compact)
    for parser in (index, compact):
        parser.add_argument("--prune", action="store_true", help="forget files that are gone")


def _add_searching(commands: Any) -> None:
    search = commands.add_parser(
        "search", help="look words up in an experiment or an index", is_intermixed=True
    )
    search.add_argument("directory", type=Path)
    search.add_argument("words", nargs="*", help="each a word, 'a phrase', 'stem*' or '*ending'")
    search.add_argument("--keywords", type=Path, help="a file with one a line, or a kwlist.xml")
    said = search.add_mutually_exclusive_group()
    said.add_argument("--pronunciation", default="", help="the units of the one word, in quotes")
    said.add_argument(
        "--example",
        action="append",
        help="where the one word is said: FILE, or FILE@START-END in seconds; repeatable",
    )
    search.add_argument("--set", default="", help="of an experiment: dev or eval")
    search.add_argument(
        "--max-hits", type=cli.positive_int, help="of each word; if not given, every YES or else 20"
    )
    search.add_argument("--min-probability", type=cli.finite_float, default=0.05, help="of a hit")
    search.add_argument("--exhaustive", action="store_true", help="scan all of a large index")
    search.add_encoding_option()
    _add_output_arguments(search, "table")
    search.set_defaults(run=_search)

    serve = commands.add_parser("serve", help="search, listen and mark hits in your browser")
    serve.add_argument("index", type=Path)
    serve.add_argument("--port", type=cli.whole_number, default=8765, help="0 takes any free one")
    serve.set_defaults(run=_serve)

    marks = commands.add_parser("marks", help="export the hits that were marked in the browser")
    marks.add_argument("index", type=Path)
    _add_output_arguments(marks, "csv")
    marks.set_defaults(run=_marks)
    for parser in (serve, marks):
        parser.add_argument(
            "--marks", type=Path, help="their file; INDEX.marks.sqlite if not given"
        )


def _add_output_arguments(parser: cli.Parser, default: str) -> None:
    formats = ("table", "jsonl", "csv", "kwslist", "audacity", "textgrid", "elan", "clips")
    parser.add_argument("--format", choices=formats, default=default, help="of the output")
    parser.add_argument("--output", type=Path, help="a file; for labels and clips, a folder")
    parser.add_argument("--overwrite", action="store_true", help="even files that are not ours")
    parser.add_argument(
        "--context", type=cli.finite_float, default=0.5, help="seconds around a clip"
    )


def _add_spotting(commands: Any) -> None:
    listen = commands.add_parser("listen", help="print hits in a live stream, within 2 s")
    _add_spotting_arguments(listen)
    listen.add_argument(
        "source", type=Path, nargs="?", default="-", help="a pipe or a growing file, raw or WAV"
    )
    listen.add_argument(
        "--rate", type=cli.positive_int, help="of raw samples, in Hz; the model's if not given"
    )
    listen.add_argument("--channels", type=cli.positive_int, default=1, help="of raw samples")
    samples = ("s16", "s24", "s32", "u8", "f32", "alaw", "mulaw")
    listen.add_argument(
        "--sample-format", choices=samples, default="s16", help="of raw samples, little-endian"
    )
    listen.add_argument(
        "--idle", type=cli.finite_float, default=5.0, help="seconds without growth that end a file"
    )
    listen.set_defaults(run=_listen)

    scan = commands.add_parser("scan", help="run the same spotter over finished recordings")
    _add_spotting_arguments(scan)
    scan.add_argument("audio", type=Path, nargs="+", help="files, or folders of them")
    scan.add_argument("--cache", type=Path, help="a folder of values that speed up later scans")
    scan.set_defaults(run=_scan)


def _add_spotting_arguments(parser: cli.Parser) -> None:
    parser.add_argument("model", type=Path, help=_MODEL_HELP)
    parser.add_argument("keywords", type=Path, help="a file with one a line, or a kwlist.xml")
    parser.add_argument(
        "--min-score", type=cli.finite_float, default=0.1, help="1 is a perfect match"
    )
    parser.add_argument("--beam", type=cli.positive_float, default=20.0, help="in nats")
    parser.add_argument(
        "--screen", type=cli.boolean, default="true", help="pass over tones, music and clipping"
    )
    parser.add_argument("--format", choices=("text", "jsonl"), default="text", help="of the output")
    parser.add_encoding_option()


def _listen(args: argparse.Namespace) -> None:
    from postkws.tool.spotting_commands import listen

    listen(args)


def _scan(args: argparse.Namespace) -> None:
    from postkws.tool.spotting_commands import scan

    scan(args)


def _init(args: argparse.Namespace) -> None:
    from postkws.tool.init import init_recipe

    init_recipe(args.directory)
    log.info("Wrote a recipe. Next: cd %s && ./run.sh", args.directory)


def _train(args: argparse.Namespace) -> None:
    from postkws.tool.training import train_model

    _quieten_steps()
    names = "rules", "lexicon", "letter_marks", "language", "text", "encoding"
    options = {name: getattr(args, name) for name in names}
    print(train_model(args.folder, args.model, tiers=args.tier, **options))
    print(f"Next: postkws index {shlex.quote(str(args.model))} RECORDINGS my_index")


def _index(args: argparse.Namespace) -> None:
    from postkws.tool.indexing import index_audio

    _quieten_steps()
    options = {
        name: getattr(args, name) for name in ("language", "rules", "text", "encoding", "prune")
    }
    try:
        index_audio(
            args.model, args.folder, args.index, num_jobs=args.nj, command=args.cmd, **options
        )
    except InputError:
        _compile_search(args.index)
        raise
    _compile_search(args.index)


def _compile_search(index: Path) -> None:
    """Search once now, so that the user's first search does not wait for the compiler."""
    from postkws.tool.collection import Collection

    logging.getLogger("postkws.tool.archive").setLevel(logging.ERROR)
    with contextlib.suppress(InputError):
        Collection(index).warm_up()


def _compact(args: argparse.Namespace) -> None:
    from postkws.tool.indexing import compact_index

    compact_index(args.index, prune=args.prune)
    _compile_search(args.index)


def _search(args: argparse.Namespace) -> None:
    from postkws.tool.search_command import search

    search(args)


def _serve(args: argparse.Namespace) -> None:
    from postkws.tool.serving.app import serve

    serve(args.index, args.port, args.marks)


def _marks(args: argparse.Namespace) -> None:
    from postkws.tool.search_command import write_hits
    from postkws.tool.serving.marks import Marks

    hits = Marks(args.index, args.marks, must_exist=True).as_hits()
    write_hits(hits, args.format, args.output, args.overwrite, args.context)


def _quieten_steps() -> None:
    """Their news is of scratch folders."""
    for name in ("corpus", "acoustic", "search", "lexicon", "store", "tuning", "tool.model_folder"):
        logging.getLogger(f"postkws.{name}").setLevel(logging.WARNING)
