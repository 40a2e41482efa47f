"""A dictionary as the command's keywords: FLEx's LIFT, Toolbox, or any form of keyword list."""

import logging
import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from xml.etree.ElementTree import Element

from postkws.errors import InputError, some
from postkws.formats.nist.kwlist import Keyword, is_xml, read_kwlist
from postkws.formats.text import read_head, read_text
from postkws.formats.xml import read_tree

log = logging.getLogger(__name__)

_TOOLBOX_START = re.compile(rb"(?m)^[^\w\\]*\\(_sh|lx)\s")
_TOOLBOX_FIELD = re.compile(r"(?m)^\\(\S+)((?:.|\n(?!\\))*)")
_TOOLBOX_VARIANTS = ("lc", "va", "a")
_TOOLBOX_GLOSSES = ("ge", "gn", "gr", "de", "dn", "gl", "g")
_BETWEEN_FORMS = re.compile(r"\s*[,;]\s*|\s+~\s+")
_HOMONYM = re.compile(r"(.*[^\d\s₀-₉⁰¹²³⁴-⁹])( ?)([\d₀-₉⁰¹²³⁴-⁹]{1,2})")
_MIN_LETTERS_BEFORE_A_NUMBER = 3


def read_dictionary(path: Path, encoding: str = "", letter_marks: str = "") -> list[Keyword]:
    """Return the entries. One that the file gives no id has an empty one.

    Args:
        letter_marks: digits and punctuation that are letters, and so neither number nor part forms.

    Raises:
        InputError: if the file is damaged, or has no entry.
    """
    head = read_head(path).replace(b"\0", b"")
    if re.search(rb"<lift[\s>]", head):
        entries = list(_lift_entries(read_tree(path, "lift", "FLEx", encoding)))
    elif _TOOLBOX_START.search(head):
        entries = _toolbox_entries(read_text(path, encoding))
    else:
        listed = read_kwlist(path, encoding, may_share_ids=True)
        if is_xml(path):  # its commas are those of phrases
            return [one._replace(text=one.text.replace(",", "")) for one in listed.keywords]
        entries = [k if listed.has_own_ids else k._replace(kwid="") for k in listed.keywords]
    if empty := [entry.kwid or entry.gloss for entry in entries if not entry.text]:
        log.warning("%s: %d entries have no headword: %s", path, len(empty), some(empty))
    if len(empty) == len(entries):
        raise InputError(f"{path}: holds no headword; export the lexicon again")
    return _in_plain_forms([entry for entry in entries if entry.text], letter_marks)


def _lift_entries(root: Element) -> Iterator[Keyword]:
    """The headword is in the commonest writing system. Others may be phonetic."""
    entries = [entry for entry in root.iter("entry") if not entry.get("dateDeleted")]
    systems = Counter(form.get("lang") for form in root.iterfind("entry/lexical-unit/form"))
    order = sorted(systems, key=lambda one: ("fonipa" in (one or ""), -systems[one]))

    def text_of(parent: Element | None) -> str:
        forms = [] if parent is None else parent.findall("form")
        texts = {form.get("lang"): _text(form.find("text")) for form in forms}
        return next(filter(None, [*map(texts.get, order), *texts.values()]), "")

    for entry in entries:
        parents = entry.find("lexical-unit"), entry.find("citation"), *entry.findall("variant")
        headword, *variants = [text for text in map(text_of, parents) if text] or [""]
        traits = {one.get("name"): one.get("value", "") for one in entry.findall("trait")}
        kind = traits.get("morph-type", "")
        # FLEx leaves the hyphen of an affix to its type.
        before = "-" if kind in ("suffix", "enclitic", "infix") else ""
        after = "-" if kind in ("prefix", "proclitic", "infix") else ""
        if headword and (before or after):
            headword, *variants = (f"{before}{t.strip('-=')}{after}" for t in (headword, *variants))
        senses = (
            _text(sense.find("gloss/text")) or _text(sense.find("definition/form/text"))
            for sense in entry.findall("sense")
        )
        gloss = "; ".join(filter(None, senses))
        name = entry.get("id") or entry.get("guid") or ""
        yield Keyword(name, headword, variants=tuple(variants), gloss=gloss)


def _text(element: Element | None) -> str:
    return "" if element is None else " ".join("".join(element.itertext()).split())


def _toolbox_entries(text: str) -> list[Keyword]:
    """A record starts with \\lx, or else with the file's first marker. A subentry is an entry."""
    fields = [(marker, " ".join(value.split())) for marker, value in _TOOLBOX_FIELD.findall(text)]
    markers = [marker for marker, _ in fields if not marker.startswith("_")]
    first_marker = "lx" if "lx" in markers else next(iter(markers), "")
    records: list[dict[str, list[str]]] = []
    for marker, value in fields:
        if marker in (first_marker, "se"):
            records.append({"lx": [value]})
        elif records and value:
            records[-1].setdefault(marker, []).append(value)
    entries = []
    for record in records:
        (headword,) = record["lx"]
        name = record.get("id", [headword + "".join(record.get("hm", []))])[0]
        variants = tuple(form for marker in _TOOLBOX_VARIANTS for form in record.get(marker, []))
        glosses = next((record[marker] for marker in _TOOLBOX_GLOSSES if marker in record), [])
        entries.append(Keyword(name, headword, variants=variants, gloss="; ".join(glosses)))
    return entries


def _in_plain_forms(entries: list[Keyword], letter_marks: str) -> list[Keyword]:
    """Part the forms that share a line, and take homonym numbers off them."""

    def forms_of(entry: Keyword) -> list[str]:
        texts = entry.text, *entry.variants
        if "," in letter_marks or ";" in letter_marks or entry.typed_units:
            return list(texts)
        return [form for text in texts for form in _BETWEEN_FORMS.split(text) if form] or [
            entry.text
        ]

    all_forms = {form for entry in entries for form in forms_of(entry)}
    bases = Counter(m[1] if (m := _HOMONYM.fullmatch(form)) else form for form in all_forms)

    def unnumbered(form: str) -> str:
        match = _HOMONYM.fullmatch(form)
        if not match or set(match[3]) & set(letter_marks) or re.search(r"\d", match[1]):
            return form
        base, space, number = match.groups()
        is_likely = len(base) >= _MIN_LETTERS_BEFORE_A_NUMBER and len(number) == 1 and not space
        return base if is_likely or bases[base] > 1 else form

    plain = []
    for entry in entries:
        forms = forms_of(entry)
        headword, *variants = dict.fromkeys(map(unnumbered, forms))
        name = entry.kwid or (forms[0] if forms[0] != headword else "")
        plain.append(entry._replace(kwid=name, text=headword, variants=tuple(variants)))
    return plain
