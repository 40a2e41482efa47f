"""`postkws search`: look words up, say what was searched, and write the hits."""

import argparse
import logging
import math
import sys
from collections.abc import Sequence
from pathlib import Path

from postkws.errors import Faults, InputError
from postkws.formats.exports import write_exports
from postkws.formats.kwlist import Keyword, read_kwlist
from postkws.tool.collection import SCANNED_HOURS, Collection, Hit
from postkws.tool.outputs import FORMATS, LABEL_SUFFIXES, by_recording, files_of

log = logging.getLogger(__name__)

# Every YES is given, and after them NO hits up to this many in all.
_USUAL_HITS = 20


def search(args: argparse.Namespace) -> None:
    """Write the hits of all words; then raise InputError if any could not be searched."""
    asked = _asked(args)
    if args.format == "clips" and not args.output:
        raise InputError("clips are files; give --output FOLDER")
    scanned_hours = math.inf if args.exhaustive else SCANNED_HOURS
    collection = Collection(args.directory, args.set, scanned_hours=scanned_hours)
    searchable, skipped = [], Faults()
    for keyword in asked:
        with skipped.collect():
            said = {"pronunciation": " ".join(keyword.typed_units), "example": args.example}
            _tell_pronunciations(keyword.text, collection.pronunciations(keyword.text, **said))
            searchable.append(keyword)
    least, hits = args.min_probability, []
    if args.example:
        answers = {
            one.text: collection.search(one.text, example=args.example, min_probability=least)
            for one in searchable
        }
    else:
        answers = collection.search_all(searchable, min_probability=least)
    for word, found in answers.items():
        if not found:
            log.warning("%s: no hit reaches probability %g", word, least)
        hits += _shown(found, args.max_hits)
    if missing := sorted({hit.path for hit in hits if hit.is_missing}):
        log.warning(
            "%d files with hits are missing, such as %s; index the folder that they went to, or "
            "add --prune there to forget them",
            *(len(missing), missing[0]),
        )
    write_hits(hits, args.format, args.output, args.overwrite, args.context)
    skipped.raise_any()


def write_hits(
    hits: Sequence[Hit], form: str, output: Path | None, overwrite: bool, context_s: float
) -> None:
    """Write to standard output, a file or a folder; raise InputError rather than replace a file."""
    if output:
        if form in (*LABEL_SUFFIXES, "clips"):
            output.mkdir(parents=True, exist_ok=True)
        write_exports(files := files_of(hits, form, output, context_s), overwrite)
        print(f"{output}: wrote {len(hits)} hits in {len(files)} files", file=sys.stderr)
    elif form == "clips" or (form in LABEL_SUFFIXES and len(by_recording(hits)) > 1):
        raise InputError(f"{form} needs a file for each recording; give --output FOLDER")
    else:
        sys.stdout.write(FORMATS[form](hits))


def _asked(args: argparse.Namespace) -> list[Keyword]:
    words = list(dict.fromkeys(args.words)) or ["example"] * bool(args.example)
    listed = read_kwlist(args.keywords, args.encoding).keywords if args.keywords else ()
    if not words and not listed:
        raise InputError("nothing to search for; give words, --keywords FILE or --example FILE")
    if len(words) + len(listed) > 1 and (args.pronunciation or args.example):
        raise InputError("a pronunciation or an example serves one word; search for it alone")
    units = tuple(args.pronunciation.split())
    keywords = [*(Keyword("", word, units) for word in words), *listed]
    return list(dict.fromkeys(one._replace(kwid="") for one in keywords))


def _shown(hits: list[Hit], max_hits: int | None) -> list[Hit]:
    limit = max_hits or max(_USUAL_HITS, sum(hit.decision for hit in hits))
    if cut := hits[limit:]:
        print(
            f"{hits[0].keyword}: {len(cut)} more hits, {sum(hit.decision for hit in cut)} of them "
            f"YES, are not shown; --max-hits {len(hits)} gives all",
            file=sys.stderr,
        )
    return hits[:limit]


def _tell_pronunciations(word: str, weights: dict[str, float]) -> None:
    """Standard output is for the hits."""
    readings = (
        f"/{units}/" + f" ({weight:.0%})" * (weight < 1) for units, weight in weights.items()
    )
    print(f"{word}: searched as {', '.join(readings)}", file=sys.stderr)
