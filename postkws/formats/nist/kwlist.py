"""Keyword lists: NIST's kwlist.xml, or plain text with one keyword a line."""

import logging
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from postkws.errors import Faults, InputError
from postkws.formats.annotations.spreadsheet import (
    MAX_TITLE_LINES,
    as_rows,
    column_names,
    without_empty_cells,
)
from postkws.formats.text import Line, read_head, read_lines, write_lines
from postkws.formats.xml import escape, read_elements

log = logging.getLogger(__name__)

_PARENTS = {
    "kwlist": None,
    "kw": "kwlist",
    "kwtext": "kw",
    "kwinfo": "kw",
    "attr": "kwinfo",
    "name": "attr",
    "value": "attr",
}
_XML_START = re.compile(rb"[^\w<]*<(\?xml|!|kwlist|kwslist|ecf|termlist)")
_DICTIONARY = re.compile(rb"<lift[\s>]|(?m:^[^\w\\]*\\(_sh|lx)\s)")
_ID = re.compile(r"[A-Za-z0-9_.:-]*[0-9][A-Za-z0-9_.:-]*")
# The names of a table's columns, the most telling first.
_KEYWORD_COLUMNS: tuple[str, ...] = (
    "keyword",
    "keywords",
    "kwtext",
    "term",
    "terms",
    "query",
    "word",
    "words",
)
_KEYWORD_COLUMNS += ("headword", "headwords", "lexeme", "lexemeform", "citationform", "lemma")
_VAGUE_COLUMNS = ("entry", "form", "phrase", "text")
_GLOSS_COLUMNS = ("gloss", "glosses", "meaning", "definition", "translation", "english")
_VARIANT_COLUMNS = ("variant", "variants", "variantform", "variantforms")
_ID_COLUMNS = ("kwid", "keywordid", "termid", "id")
_SOUND_COLUMNS = ("pronunciation", "sounds", "phones")
_COMMENT = re.compile(r'^"?#.*|\s+#\s[^/]*$')
_TYPED_PRONUNCIATION = re.compile(r"(.*?\S)\s*/([^/]+)/")
_THRESHOLD = re.compile(r"(?<=\S)\s*/\s*(\d*\.\d+|[\d.]+[eE][-+]?\d+)\s*/$")


class Keyword(NamedTuple):
    kwid: str
    text: str
    typed_units: tuple[str, ...] = ()
    categories: tuple[tuple[str, str], ...] = ()  # the names and values of its <kwinfo>
    variants: tuple[str, ...] = ()  # of a dictionary's headword; only the command searches them
    gloss: str = ""


@dataclass(frozen=True)
class KeywordList:
    keywords: tuple[Keyword, ...]
    ignore_case: bool = True
    language: str = ""
    has_own_ids: bool = field(default=True, compare=False)

    @property
    def kwids(self) -> tuple[str, ...]:
        """The ids, in the list's order."""
        return tuple(keyword.kwid for keyword in self.keywords)


def read_kwlist(path: Path, encoding: str = "", may_share_ids: bool = False) -> KeywordList:
    """Read XML or a plain list, whichever the file holds.

    A plain line is ``[ID] WORDS [/UNITS/]``. First fields are ids when most lines start with an
    ASCII token that holds a digit, or when every line has a tab after its first field and no
    line has one elsewhere. A spreadsheet's commas or semicolons count as tabs, and a header
    says which columns to read. A ``#`` starts a comment.
    """
    if _DICTIONARY.search(read_head(path).replace(b"\0", b"")):
        raise InputError(
            f"{path}: is a dictionary; only 'postkws search' reads one, so give a list"
        )
    kwlist, places = (_read_xml if is_xml(path) else _read_plain)(path, encoding)
    if not kwlist.keywords:
        raise InputError(f"{path}: holds no keywords; write one a line")
    faults = Faults()
    first_place: dict[str, str] = {}
    for keyword, place in zip(kwlist.keywords, places, strict=True):
        if keyword.kwid in first_place and not may_share_ids:
            faults.add(
                f"{place}: id '{keyword.kwid}' is already on {first_place[keyword.kwid]}; "
                "give each keyword its own"
            )
        if not keyword.text:
            faults.add(f"{place}: keyword '{keyword.kwid}' has no text; add it or drop the entry")
        first_place.setdefault(keyword.kwid, place)
    faults.raise_any()
    return kwlist


def is_xml(path: Path) -> bool:
    """Tell NIST's form from a plain list."""
    return _XML_START.match(read_head(path).replace(b"\0", b"")) is not None


def write_kwlist(path: Path, kwlist: KeywordList) -> None:
    """Write NIST's XML, which has no place for typed pronunciations."""
    header = (
        f'<kwlist ecf_filename="ecf.xml" language="{escape(kwlist.language)}" encoding="UTF-8" '
        f'compareNormalize="{"lowercase" if kwlist.ignore_case else ""}" version="1">'
    )
    write_lines(path, [header, *map(_entry, kwlist.keywords), "</kwlist>"])


def _entry(keyword: Keyword) -> str:
    attributes = "".join(
        f"<attr><name>{escape(name)}</name><value>{escape(value)}</value></attr>"
        for name, value in keyword.categories
    )
    info = attributes and f"<kwinfo>{attributes}</kwinfo>"
    return f'  <kw kwid="{escape(keyword.kwid)}"><kwtext>{escape(keyword.text)}</kwtext>{info}</kw>'


def _read_xml(path: Path, encoding: str) -> tuple[KeywordList, list[str]]:
    keywords, places = [], []
    texts: list[str] = []
    attribute: dict[str, str] = {}
    categories = []
    for element in read_elements(path, _PARENTS, encoding):
        if element.tag == "kwtext":
            texts.append(" ".join(element.text.split()))
        elif element.tag in ("name", "value"):
            attribute[element.tag] = " ".join(element.text.split())
        elif element.tag == "attr":
            categories.append((attribute.pop("name", ""), attribute.pop("value", "")))
        elif element.tag == "kw":
            if len(texts) > 1:
                raise InputError(f"{element.place}: <kw> has several <kwtext>; keep one")
            text = texts.pop() if texts else ""
            keywords.append(Keyword(element.require("kwid"), text, (), tuple(categories)))
            categories.clear()
            places.append(element.place)
    comparison = element.require("compareNormalize")  # the root closes last
    if comparison not in ("", "lowercase"):
        raise InputError(f'{element.place}: compareNormalize must be "lowercase" or ""')
    language = element.attributes.get("language", "")
    return KeywordList(tuple(keywords), comparison == "lowercase", language), places


def _read_plain(path: Path, encoding: str) -> tuple[KeywordList, list[str]]:
    uncommented = [
        Line(place, _COMMENT.sub("", text)) for place, text in read_lines(path, encoding)
    ]
    table = as_rows([line for line in uncommented if line.text], path)
    if (at := _header_row(table, path)) is not None:
        log.warning("%s: '%s' is taken for a header; only the lines below it count", *table[at])
        if named := _read_columns(table[at], table[at + 1 :]):
            return named
        table = table[at + 1 :]
    written = without_empty_cells(table)
    lines = [line._replace(text=_THRESHOLD.sub("", line.text)) for line in written]
    if lines != written:
        log.warning("%s: thresholds such as /1e-20/ are PocketSphinx's, and are ignored", path)
    typed = [_TYPED_PRONUNCIATION.fullmatch(line.text) for line in lines]
    texts = [match[1] if match else line.text for match, line in zip(typed, lines, strict=True)]
    rows = [text.split() for text in texts]
    has_id = [len(row) > 1 and _ID.fullmatch(row[0]) is not None for row in rows]
    is_tabbed = len(rows) > 1 and all(re.fullmatch(r"\S+\t[^\t]+", text) for text in texts)
    uses_ids = is_tabbed or 2 * sum(has_id) > len(rows)
    if uses_ids and not is_tabbed:
        _check_ids(path, [row[0] for row, is_id in zip(rows, has_id, strict=True) if is_id])
    keywords, doubtful = [], []
    for index, (line, row, match) in enumerate(zip(lines, rows, typed, strict=True)):
        if uses_ids and not (is_tabbed or has_id[index]):
            raise InputError(
                f"{line.place}: '{line.text}' is not 'ID WORDS' like the other lines; "
                "give every keyword an id, or none"
            )
        kwid = row.pop(0) if uses_ids else f"KW-{index + 1:04d}"
        keywords.append(Keyword(kwid, " ".join(row), tuple(match[2].split()) if match else ()))
        # A word list with glosses or remarks looks much like one with ids, or with phrases.
        cells = texts[index].split("\t")
        if len(cells) > 1 + uses_ids or (is_tabbed and 2 * sum(has_id) <= len(rows)):
            doubtful.append((line.place, keywords[-1].text))
    if doubtful:
        log.warning(
            "%s: has several columns, and is searched as '%s'; if that is wrong, keep only the "
            "column of keywords",
            *doubtful[0],
        )
    return KeywordList(tuple(keywords), has_own_ids=uses_ids), [line.place for line in lines]


def _header_row(table: list[Line], path: Path) -> int | None:
    """Outside the top of a spreadsheet's file, a lone "word" or "term" may well be a keyword."""
    for at, row in enumerate(table[:MAX_TITLE_LINES]):
        names = list(filter(None, column_names(row.text)))
        known = [n for n in names if n in (*_KEYWORD_COLUMNS, *_VAGUE_COLUMNS, *_ID_COLUMNS)]
        if not known or _ID.fullmatch(names[0]):
            continue
        if len(names) == 1:
            is_spreadsheet = path.suffix.lower() in (".csv", ".tsv") and at + 1 < len(table)
            is_header = is_spreadsheet and known[0] in _KEYWORD_COLUMNS[: 3 if at else None]
        else:
            is_below_titles = all("\t" not in above.text.strip() for above in table[:at])
            is_header = is_below_titles and (len(known) > 1 or known[0] not in _VAGUE_COLUMNS)
        if is_header:
            return at
    return None


def _read_columns(header: Line, rows: list[Line]) -> tuple[KeywordList, list[str]] | None:
    """Read a table by its header's names, if it has several and one is that of the keywords."""
    names = column_names(header.text)
    kinds = _ID_COLUMNS, _SOUND_COLUMNS, _GLOSS_COLUMNS, _VARIANT_COLUMNS
    text_at, id_at, sounds_at, gloss_at, variants_at = (
        next((names.index(name) for name in known if name in names), None)
        for known in ((*_KEYWORD_COLUMNS, *_VAGUE_COLUMNS), *kinds)
    )
    if text_at is None or len(names) == 1:
        return None
    keywords: list[Keyword] = []
    places = []
    for place, row in (one for one in rows if one.text.strip()):
        cells: dict[int | None, str] = dict(enumerate(row.split("\t")))
        text, sounds = cells.get(text_at, ""), cells.get(sounds_at, "").strip("/")
        if typed := _TYPED_PRONUNCIATION.fullmatch(text):
            text, sounds = typed.groups()
        kwid = cells.get(id_at) or f"KW-{len(keywords) + 1:04d}"
        variants = tuple(filter(None, [cells.get(variants_at, "")]))
        keyword = Keyword(kwid, " ".join(text.split()), tuple(sounds.split()))
        keywords.append(keyword._replace(variants=variants, gloss=cells.get(gloss_at, "")))
        places.append(place)
    return KeywordList(tuple(keywords), has_own_ids=id_at is not None), places


def _check_ids(path: Path, ids: list[str]) -> None:
    """Ids share a form, as KW-1 and KW-2 do. Words such as 4th and mp3 only hold a digit too."""
    remedy = "to settle it, start each line with an id and a tab"
    if all(re.fullmatch(r"\d+[A-Za-z]{1,4}", one) for one in ids):
        raise InputError(f"{path}: '{ids[0]}' may be an id or the keyword's first word; {remedy}")
    forms = {re.sub(r"\d+", "0", one) for one in ids}
    is_marked = all(re.search(r"(?i)^k|[-_]\d", one) for one in ids)
    counts_up = ids == sorted(ids, key=lambda one: (len(one), one)) and ids[0].lstrip("0") <= "1"
    if not (is_marked or (len(ids) > 1 and len(forms) == 1 and (counts_up or forms != {"0"}))):
        log.warning("%s: '%s' is taken for an id, and not searched; %s", path, ids[0], remedy)
