"""What became of each entry of a word list."""

from collections.abc import Mapping, Sequence

from postkws.formats.nist.kwlist import Keyword
from postkws.report.tables import Cell, Table
from postkws.retrieval.hit import TRANSCRIPT, Hit

FOUND, NOT_FOUND, NOT_SEARCHED = "found", "not found", "not searched"
_HEADER = ["entry", "keyword", "gloss", "state", "written", "yes", "no"]
_BEST = ["best_recording", "best_start_s", "best_probability"]


def state_of(entry: Keyword, hits_of: Mapping[str, Sequence[Hit]]) -> str:
    """Tell whether an entry has a YES. One that has no list of hits could not be searched."""
    if entry.text not in hits_of:
        return NOT_SEARCHED
    return FOUND if any(hit.decision for hit in hits_of[entry.text]) else NOT_FOUND


def summary_table(
    entries: Sequence[Keyword], hits_of: Mapping[str, Sequence[Hit]], remarks: Mapping[str, str]
) -> Table:
    """Return a row for each entry, with its counts and its best hit."""
    rows = []
    for entry in entries:
        hits = hits_of.get(entry.text, [])
        num_written = sum(hit.source == TRANSCRIPT for hit in hits)
        num_yes = sum(hit.decision for hit in hits)
        row: list[Cell] = [entry.kwid, entry.text, entry.gloss, state_of(entry, hits_of)]
        row += [num_written, num_yes - num_written, len(hits) - num_yes]
        row += [hits[0].recording, hits[0].start_s, hits[0].probability] if hits else ["", "", ""]
        rows.append([*row, remarks.get(entry.text, "")])
    return Table("", "", [*_HEADER, *_BEST, "remark"], rows)
