"""Look words up in an experiment, or in one or more indexes."""

import argparse
import logging
import math
import os
import sys
import unicodedata
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from postkws import cli
from postkws.commands.shared import (
    add_job_options,
    add_output_options,
    check_output_options,
    describe_readings,
    write_hits,
)
from postkws.errors import Faults, InputError, some
from postkws.formats.nist.kwlist import Keyword
from postkws.retrieval.hit import Hit

if TYPE_CHECKING:
    from postkws.api.collection import Collection

log = logging.getLogger(__name__)

# Every YES is given, and after them NO hits up to this many in all.
_USUAL_HITS = 20
_USUAL_MIN_PROBABILITY = 0.05
# A table shows so many hits above the lower probability, if a word has none above the usual one.
_FEW_HITS = 5
_LOW_PROBABILITY = 0.0001


def add_options(parser: cli.Parser) -> None:
    """Add the command's arguments."""
    parser.add_argument("directory", type=Path, help="more indexes may follow it, before the words")
    parser.add_argument("words", nargs="*", help="a word, 'a phrase', 'stem*', '*ending', 'a|b'")
    parser.add_argument("--keywords", type=Path, help="a list, a table, or a LIFT or Toolbox file")
    parser.add_argument("--summary", type=Path, help="a CSV file to write, with a row for each")
    parser.add_argument(
        "--recordings", action="append", default=[], help="only those that fit, as '1998*'"
    )
    parser.add_argument("--speaker", default="", help="only the transcribed turns of this one")
    said = parser.add_mutually_exclusive_group()
    said.add_argument("--pronunciation", default="", help="the units of the one word, in quotes")
    said.add_argument(
        "--example",
        action="append",
        help="where the one word is said: FILE, or FILE@START-END in seconds; repeatable",
    )
    parser.add_argument("--set", default="", help="of an experiment: dev or eval")
    parser.add_argument(
        "--max-hits",
        type=cli.positive_int,
        help="of each word; on the screen, every YES or else 20",
    )
    parser.add_argument(
        "--min-probability",
        type=cli.finite_float,
        help=f"of a hit; if not given, {_USUAL_MIN_PROBABILITY}, or else the best few hits",
    )
    parser.add_argument("--exhaustive", action="store_true", help="scan all of a large index")
    add_job_options(parser)
    parser.add_encoding_option()
    add_output_options(parser, "table")


def run(args: argparse.Namespace) -> None:
    """Write the hits of all words; then raise InputError if any could not be searched."""
    from postkws.api.collection import SCANNED_HOURS, Collection
    from postkws.retrieval.outputs import with_twv_scores

    directories, words = _directories_and_words(args)
    check_output_options(args)
    collection = Collection(
        directories,
        args.set,
        scanned_hours=math.inf if args.exhaustive else SCANNED_HOURS,
        num_jobs=args.nj or 0,
        command=args.cmd,
        recordings=args.recordings,
        speaker=args.speaker,
    )
    keywords, searchable, skipped = _keywords(words, args, collection), [], Faults()
    remarks = {}
    for keyword in keywords:
        try:
            remarks[keyword.text] = _announce(keyword, args.example, collection)
            searchable.append(keyword)
        except InputError as error:
            skipped.add(str(error))
            remarks[keyword.text] = str(error)
    least = args.min_probability
    if least is None:
        # TWV's decisions go by the unlikely hits too.
        least = _LOW_PROBABILITY if args.format == "kwslist" else _USUAL_MIN_PROBABILITY
    hits_of = _search(collection, searchable, args.example, least)
    if args.keywords or args.summary:
        _summarise(keywords, hits_of, remarks, args)
    unfound = [keyword for keyword in searchable if not hits_of[keyword.text]]
    for word in dict.fromkeys(keyword.text for keyword in unfound):
        log.warning("%s: no hit reaches probability %g", word, least)
    if args.format == "table" and args.min_probability is None:
        for word, hits in _search(collection, unfound, args.example, _LOW_PROBABILITY).items():
            hits_of[word] = hits[:_FEW_HITS]
    shown = []
    if args.format == "kwslist":
        hits_of = _by_id(hits_of, searchable)
    for hits in hits_of.values():
        if args.format == "kwslist":
            hits = with_twv_scores(hits, collection.hours)
        is_for_reading = args.format == "table" and not args.output
        shown += _within_limit(hits, args.max_hits) if is_for_reading or args.max_hits else hits
    _warn_of_missing_files(shown)
    write_hits(shown, args, collection.transcript_files())
    skipped.raise_any()


def _announce(keyword: Keyword, examples: list[str] | None, collection: "Collection") -> str:
    """Say how a keyword is searched, and return the remarks. Standard output is for the hits."""
    weights = collection.pronunciations(keyword, example=examples)
    remarks = [] if examples else collection.remarks(keyword)
    for line in (f"{keyword.text}: searched as {describe_readings(weights)}", *remarks):
        print(line, file=sys.stderr)
    return "; ".join(remarks)


def _summarise(
    keywords: list[Keyword],
    hits_of: dict[str, list[Hit]],
    remarks: dict[str, str],
    args: argparse.Namespace,
) -> None:
    from postkws.formats.exports import write_exports
    from postkws.report.tables import as_csv
    from postkws.retrieval.summary import FOUND, NOT_FOUND, NOT_SEARCHED, state_of, summary_table

    for state in (FOUND, NOT_FOUND, NOT_SEARCHED):
        if words := [one.text for one in keywords if state_of(one, hits_of) == state]:
            print(f"{state}: {len(words)} of {len(keywords)} ({some(words, 10)})", file=sys.stderr)
    if args.summary:
        text = as_csv(summary_table(keywords, hits_of, remarks))
        write_exports({args.summary: text.encode(errors="backslashreplace")}, args.overwrite)


def _search(
    collection: "Collection", keywords: list[Keyword], examples: list[str] | None, least: float
) -> dict[str, list[Hit]]:
    if examples and keywords:
        word = keywords[0].text
        return {word: collection.search(word, example=examples, min_probability=least)}
    return collection.search_all(keywords, min_probability=least)


def _by_id(hits_of: dict[str, list[Hit]], keywords: list[Keyword]) -> dict[str, list[Hit]]:
    """A word with no id is its own."""
    by_id: dict[str, list[Hit]] = {}
    for kwid, text in dict.fromkeys((one.kwid or one.text, one.text) for one in keywords):
        by_id.setdefault(kwid, []).extend(replace(hit, keyword=kwid) for hit in hits_of[text])
    return by_id


def _directories_and_words(args: argparse.Namespace) -> tuple[list[Path], list[str]]:
    """Take further indexes from the start of the words. A name of letters alone stays a word."""
    directories, words = [args.directory], list(args.words)
    while words:
        name = words[0]
        if all(unicodedata.category(character)[0] in "LM" for character in name):
            if _names_an_index(name):
                log.warning("%s: is taken as a word; for the index, write ./%s", name, name)
            break
        if not (_names_an_index(name) or _is_path(name)):
            break  # a query, even if a folder of its clips is named after it
        directories.append(Path(words.pop(0)))
    return directories, list(dict.fromkeys(words))


def _names_an_index(name: str) -> bool:
    from postkws.index.manifest import is_index

    return _is_folder(name) and is_index(Path(name))


def _is_path(name: str) -> bool:
    """Tell a path, even a mistyped one, from such queries as "and/or" and "/ɲ u m b a/"."""
    if _is_folder(name):
        return Path(name).name != name
    parent = os.path.dirname(name.rstrip("/"))  # noqa: PTH120 (Path would drop a leading "./")
    return _is_folder(parent) and bool(parent.strip("/"))


def _is_folder(name: str) -> bool:
    return os.path.isdir(name)  # noqa: PTH112 (Path.is_dir raises for a long word)


def _keywords(
    words: list[str], args: argparse.Namespace, collection: "Collection"
) -> list[Keyword]:
    if args.example and not words:
        words = ["example"]
    listed = collection.read_keywords(args.keywords, args.encoding) if args.keywords else []
    if not words and not listed:
        raise InputError("nothing to search for; give words, --keywords FILE or --example FILE")
    if len(words) + len(listed) > 1 and (args.pronunciation or args.example):
        raise InputError("a pronunciation or an example serves one word; search for it alone")
    typed_units = tuple(args.pronunciation.split())
    return list(dict.fromkeys([*(Keyword("", word, typed_units) for word in words), *listed]))


def _within_limit(hits: list[Hit], max_hits: int | None) -> list[Hit]:
    limit = max_hits or max(_USUAL_HITS, sum(hit.decision for hit in hits))
    if cut := hits[limit:]:
        print(
            f"{hits[0].keyword}: {len(cut)} more hits, {sum(hit.decision for hit in cut)} of them "
            f"YES, are not shown; --max-hits {len(hits)} gives all",
            file=sys.stderr,
        )
    return hits[:limit]


def _warn_of_missing_files(hits: list[Hit]) -> None:
    missing = sorted({hit.path for hit in hits if hit.is_missing})
    if missing:
        log.warning(
            "%d files with hits are missing, such as %s; index the folder that they went to, or "
            "add --prune there to forget them",
            len(missing),
            missing[0],
        )
