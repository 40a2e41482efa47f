"""Keywords with the ways to say them."""

import json
import logging
import re
from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace
from itertools import combinations, product
from pathlib import Path
from typing import NamedTuple

from postkws.errors import InputError, some
from postkws.formats.kaldi.lexicon import Pronunciation
from postkws.formats.nist.kwlist import Keyword, KeywordList, read_kwlist, write_kwlist
from postkws.formats.text import write_lines
from postkws.lexicon.g2p import Guesses
from postkws.lexicon.lang import SILENCE, LangDirectory
from postkws.lexicon.pronouncer import MAX_READINGS
from postkws.store import Kind, Output, write_json

log = logging.getLogger(__name__)

KEYWORDS = Kind("keywords", version=1, stage="1")
MAX_KEYWORD_UNITS = 100
NUM_WEIGHTED_GUESSES = 5
MISPLACED_WILDCARD = "a wildcard works only as * at its start or end, and only in 'postkws search'"
_WILDCARD = re.compile(r"\*|(?<=\w)\?(?=\w)")


class Guess(NamedTuple):
    """One pronunciation of each word of a keyword, and G2P's probability of them all."""

    weight: float
    words: tuple[Pronunciation, ...]


@dataclass(frozen=True)
class PronouncedKeyword:
    """A keyword ready to be searched.

    Attributes:
        words: its normalised words.
        pronunciations: those of each word; or one typed for the whole keyword.
        oov_count: how many of its words the training lexicon lacks.
        skipped_because: why it cannot be searched; it then has no pronunciations.
        guesses: where G2P pronounces a word, the likeliest readings, for searches that weigh them.
    """

    kwid: str
    words: tuple[str, ...]
    pronunciations: tuple[tuple[Pronunciation, ...], ...]
    oov_count: int
    skipped_because: str = ""
    guesses: tuple[Guess, ...] = ()

    def readings(self) -> Iterator[tuple[Pronunciation, ...]]:
        """Yield each choice of one pronunciation for every word."""
        return product(*self.pronunciations) if self.pronunciations else iter(())


def pronounce_keywords(
    keywords: tuple[Keyword, ...], lang: LangDirectory, num_guesses: int, num_weighted: int = 0
) -> list[PronouncedKeyword]:
    """Return one record for each keyword, with the reason where it cannot be searched.

    Args:
        num_guesses: how many of G2P's pronunciations of a word count as equally right.
        num_weighted: how many readings of a keyword become its ``guesses``.
    """
    words = [tuple(lang.spelling.words(keyword.text)) for keyword in keywords]
    known, reasons = lang.pronounce({word for row in words for word in row}, num_guesses)
    result = []
    for keyword, row in zip(keywords, words, strict=True):
        pronunciations = tuple(tuple(known.get(word, ())) for word in row)
        reason = next((reasons[word] for word in row if word in reasons), "")
        if keyword.typed_units:
            typed = lang.typed_units(keyword.typed_units)
            pronunciations = ((typed,),)
            strange = [unit for unit in typed if unit not in lang.units]
            reason = f"the phone '{strange[0]}' is not in the lexicon" if strange else ""
            reason = reason if typed else "its pronunciation has no sound"
        elif not row:
            reason = "it has no letters"
        elif has_wildcard(keyword.text, lang):
            reason = MISPLACED_WILDCARD
        if not reason and sum(max(map(len, word)) for word in pronunciations) > MAX_KEYWORD_UNITS:
            reason = f"it is over the limit of {MAX_KEYWORD_UNITS} units"
        oov_count = sum(word not in lang.lexicon for word in row)
        result.append(
            PronouncedKeyword(
                keyword.kwid, row, () if reason else pronunciations, oov_count, reason
            )
        )
    guessed = [
        at for at, one in enumerate(result) if one.pronunciations and not keywords[at].typed_units
    ]
    if lang.pronouncer and num_weighted:
        num_weighted = max(num_weighted, MAX_READINGS)
    guesses = lang.guess({word for at in guessed for word in words[at]}, num_weighted)
    for at in guessed:
        result[at] = replace(result[at], guesses=_likeliest(result[at], guesses, num_weighted))
    return result


def unit_strings(keyword: PronouncedKeyword, optional_silence: bool) -> Iterator[Pronunciation]:
    """Yield the units of each reading, first without pauses and then with more and more."""
    gaps = range(1, len(keyword.pronunciations)) if optional_silence else range(0)
    for num_pauses in range(len(gaps) + 1):
        for paused_gaps in combinations(gaps, num_pauses):
            for words in keyword.readings():
                units: list[str] = []
                for position, word in enumerate(words):
                    if position in paused_gaps:
                        units.append(SILENCE)
                    units += word
                yield tuple(units)


def has_wildcard(text: str, lang: LangDirectory) -> bool:
    """Tell whether a keyword has a ``*``, or a ``?`` within a word, that is no letter here."""
    tokens = lang.spelling.normalize(text).split()
    marks = {
        mark for word in tokens if word not in lang.lexicon for mark in _WILDCARD.findall(word)
    }
    return bool(marks - set(lang.spelling.letter_marks))


def _likeliest(
    keyword: PronouncedKeyword, guesses: dict[str, Guesses], count: int
) -> tuple[Guess, ...]:
    if guesses.keys().isdisjoint(keyword.words):
        return ()
    best = [Guess(1.0, ())]
    for word, known in zip(keyword.words, keyword.pronunciations, strict=True):
        choices = guesses.get(word, dict.fromkeys(known, 1.0)).items()
        longer = (
            Guess(w * one.weight, (*one.words, units)) for one in best for units, w in choices
        )
        best = sorted(longer, key=lambda guess: -guess.weight)[:count]
    return tuple(best)


def prepare_keywords(
    kwlist: Path,
    lang_dir: Path,
    out_dir: Path,
    *,
    num_guesses: int,
    language: str,
    encoding: str,
    num_weighted: int = NUM_WEIGHTED_GUESSES,
) -> None:
    """Write ``kwlist.xml``, the pronunciations, and ``skipped.txt`` with the reasons."""
    lang = LangDirectory(lang_dir)
    options = {"num_guesses": num_guesses, "language": language, "encoding": encoding}
    if lang.pronouncer is None:
        options["num_weighted"] = num_weighted
    output = Output(out_dir, KEYWORDS, options, [kwlist, lang.stored])
    if output.is_current():
        return
    listed: KeywordList = read_kwlist(kwlist, encoding)
    keywords = pronounce_keywords(listed.keywords, lang, num_guesses, num_weighted)
    skipped = {k.kwid: k.skipped_because for k in keywords if k.skipped_because}
    if len(skipped) == len(keywords):
        kwid, reason = next(iter(skipped.items()))
        raise InputError(
            f"{kwlist}: no keyword can be searched ({kwid}: {reason}); "
            "check that the list and the lexicon share a language and an encoding"
        )
    with output.writing() as work_dir:
        output.info["language"] = listed.language or language
        write_kwlist(work_dir / "kwlist.xml", replace(listed, language=output.info["language"]))
        write_json(work_dir / "keywords.json", [asdict(keyword) for keyword in keywords])
        report_skipped(skipped, work_dir, out_dir)
    num_oov = sum(keyword.oov_count > 0 for keyword in keywords)
    log.info("%s: %d keywords, %d OOV, %d skipped", out_dir, len(keywords), num_oov, len(skipped))


def report_skipped(reasons: dict[str, str], work_dir: Path, out_dir: Path) -> None:
    """List in ``skipped.txt`` the keywords that cannot be searched, and warn of them."""
    write_lines(work_dir / "skipped.txt", (f"{kwid}\t{why}" for kwid, why in reasons.items()))
    if reasons:
        log.warning(
            "%s: not searched, and scored as missed: %s",
            out_dir / "skipped.txt",
            some([f"{kwid} ({why})" for kwid, why in reasons.items()]),
        )


def load_keywords(directory: Path) -> list[PronouncedKeyword]:
    """Read what ``prepare_keywords`` stored; raise InputError if it is not finished."""
    KEYWORDS.open(directory)
    return [
        PronouncedKeyword(
            entry["kwid"],
            tuple(entry["words"]),
            tuple(tuple(map(tuple, word)) for word in entry["pronunciations"]),
            entry["oov_count"],
            entry["skipped_because"],
            tuple(Guess(w, tuple(map(tuple, words))) for w, words in entry.get("guesses", ())),
        )
        for entry in json.loads((directory / "keywords.json").read_bytes())
    ]
