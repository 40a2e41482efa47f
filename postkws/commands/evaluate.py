"""Measure one or more indexes against your own transcripts."""

import argparse
import json
import logging
import textwrap
from pathlib import Path
from typing import TYPE_CHECKING

from postkws import cli
from postkws.commands.shared import add_tier_option
from postkws.errors import some

if TYPE_CHECKING:
    from postkws.api.evaluation import Evaluation, Mistake
    from postkws.scoring.transcribed import Estimate, Figures

log = logging.getLogger(__name__)

_LEGEND = """\
MAP says how well the hits are ordered, and is 1 at best. "Found" is the share of occurrences that
get a YES, and "right" the share of YES hits that are true. Other words would give figures within
the brackets 19 times in 20."""


def add_options(parser: cli.Parser) -> None:
    """Add the command's arguments."""
    parser.add_argument("indexes", type=Path, nargs="+", metavar="INDEX")
    parser.add_argument("--transcripts", type=Path, required=True, metavar="FOLDER")
    add_tier_option(parser)
    parser.add_argument("--keywords", type=Path, help="the words to try; else some are drawn")
    parser.add_argument(
        "--format", choices=("table", "jsonl"), default="table", help="of the output"
    )
    parser.add_encoding_option()


def run(args: argparse.Namespace) -> None:
    """Print the figures of all indexes, and then the worst mistakes of each."""
    from postkws.api.evaluation import evaluate
    from postkws.formats.dictionaries import read_dictionary

    words = (
        [one.text for one in read_dictionary(args.keywords, args.encoding)]
        if args.keywords
        else None
    )
    results = evaluate(
        args.indexes, args.transcripts, tiers=args.tier, words=words, encoding=args.encoding
    )
    for result in results:
        if result.knows_the_text:
            log.warning(
                "%s: its model was trained on these transcripts, or given their text, which "
                "flatters it; judge it on other files",
                result.index,
            )
        if result.refused:
            log.warning("%s: cannot search, and so misses, %s", result.index, some(result.refused))
    if args.format == "jsonl":
        for result in results:
            print(json.dumps(result.record(), ensure_ascii=False))
        return
    _print_figures(results, "those given" if words else "5 letters or more")
    for result in results:
        _print_mistakes(f"{result.index}: the worst misses", result.misses)
        _print_mistakes(f"{result.index}: the worst false hits", result.false_hits)


def _print_figures(results: list["Evaluation"], main_name: str) -> None:
    rows = [["index", "words", "", "MAP", "found", "right"]]
    rows += [[one.index, main_name, *_cells(one.figures)] for one in results]
    for name in results[0].by_length:
        rows += [[one.index, name, *_cells(one.by_length[name])] for one in results]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        print("  ".join(map(str.ljust, row, widths)).rstrip())
    print(f"\n{_LEGEND}")


def _cells(figures: "Figures") -> list[str]:
    def with_range(estimate: "Estimate | None", form: str) -> str:
        return "{:{f}} ({:{f}} to {:{f}})".format(*estimate, f=form) if estimate else "no YES"

    shares = (with_range(one, ".0%") for one in (figures.found, figures.right))
    return [str(figures.num_words), with_range(figures.mean_average_precision, ".3f"), *shares]


def _print_mistakes(title: str, mistakes: list["Mistake"]) -> None:
    if mistakes:
        print(f"\n{title}")
    for word, recording, start_s, probability, searched, heard, text in mistakes:
        print(f"  {word}, in {recording} at {start_s:.2f} s, with probability {probability:.2f}")
        print(f"    searched /{searched}/\n    heard    /{heard}/")
        print(f"    written  {textwrap.shorten(text, 80)}")
