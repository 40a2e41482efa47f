"""Find typed words in speech."""

import argparse
import logging
import os
import sys
from pathlib import Path

from postkws import cli
from postkws.errors import Faults, InputError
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

    init = commands.add_parser("init", help="lay out a recipe, to train a model with ./run.sh")
    init.add_argument("directory", type=Path)
    init.set_defaults(run=_init)

    index = commands.add_parser("index", help="add a folder of audio to an index")
    index.add_argument("model", type=Path, help=_MODEL_HELP)
    index.add_argument("folder", type=Path, help="of wav, flac, ogg, opus, mp3 or sph files")
    index.add_argument("index", type=Path, help="the directory to make or add to")
    index.add_argument("--nj", type=cli.positive_int, default=2, help="processes to use")
    index.set_defaults(run=_index)

    search = commands.add_parser("search", help="look words up in an experiment or an index")
    search.add_argument("directory", type=Path)
    search.add_argument("words", nargs="+", help="each a word, or a phrase in quotes")
    said = search.add_mutually_exclusive_group()
    said.add_argument("--pronunciation", default="", help="the units of the one word, in quotes")
    said.add_argument("--example", type=Path, help="an audio file in which the one word is said")
    search.add_argument("--set", default="", help="of an experiment: dev or eval")
    search.add_argument("--max-hits", type=cli.positive_int, default=20, help="of each word")
    search.add_argument("--min-probability", type=cli.finite_float, default=0.05, help="of a hit")
    formats = ("table", "jsonl", "csv", "kwslist", "audacity", "textgrid")
    search.add_argument("--format", choices=formats, default="table", help="of the output")
    search.add_argument("--output", type=Path, help="a file; for audacity and textgrid, a folder")
    search.set_defaults(run=_search)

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

    args = parser.parse_args()
    args.run(args)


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


def _index(args: argparse.Namespace) -> None:
    from postkws.tool.indexing import index_audio

    for name in ("corpus", "acoustic", "search"):  # their news is of scratch folders
        logging.getLogger(f"postkws.{name}").setLevel(logging.WARNING)
    index_audio(args.model, args.folder, args.index, num_jobs=args.nj)


def _tell_pronunciations(word: str, weights: dict[str, float]) -> None:
    """Standard output is for the hits."""
    readings = (
        f"/{units}/" + f" ({weight:.0%})" * (weight < 1) for units, weight in weights.items()
    )
    print(f"{word}: searched as {', '.join(readings)}", file=sys.stderr)


def _search(args: argparse.Namespace) -> None:
    from postkws.tool.collection import Collection
    from postkws.tool.outputs import FORMATS, LABEL_SUFFIXES, by_recording

    if len(args.words) > 1 and (args.pronunciation or args.example):
        raise InputError("a pronunciation or an example serves one word; search for it alone")
    collection = Collection(args.directory, args.set)
    said = {"pronunciation": args.pronunciation, "example": args.example}
    limits = {"max_hits": args.max_hits, "min_probability": args.min_probability}
    hits, skipped = [], Faults()
    for word in dict.fromkeys(args.words):
        with skipped.collect():
            _tell_pronunciations(word, collection.pronunciations(word, **said))
            hits += (found := collection.search(word, **said, **limits))
            if not found:
                log.warning("%s: no hit reaches probability %g", word, args.min_probability)
    render, suffix = FORMATS[args.format], LABEL_SUFFIXES.get(args.format)
    if suffix and args.output:
        args.output.mkdir(parents=True, exist_ok=True)
        for name, own in by_recording(hits).items():
            (args.output / f"{name}{suffix}").write_text(render(own), encoding="utf-8")
    elif suffix and len(by_recording(hits)) > 1:
        raise InputError(f"{args.format} needs a file for each recording; give --output FOLDER")
    elif args.output:
        args.output.write_text(render(hits), encoding="utf-8")
    else:
        sys.stdout.write(render(hits))
    skipped.raise_any()
