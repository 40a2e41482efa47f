"""A language: its spelling, its training lexicon, and how it pronounces any other word."""

import logging
import unicodedata
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path

from postkws.errors import InputError
from postkws.formats.lexicon import Pronunciations, read_lexicon, write_lexicon
from postkws.formats.text import read_table, write_lines
from postkws.lexicon.g2p import G2p, Guesses, train_g2p
from postkws.lexicon.graphemes import spell_out
from postkws.lexicon.spelling import Spelling, is_tag
from postkws.store import Kind, Output

log = logging.getLogger(__name__)

LANG = Kind("lang", version=1, stage="1")
SILENCE = "SIL"
MAX_WORD_LETTERS = 100


@dataclass(frozen=True)
class UnitNames:
    """How the phone symbols of a lexicon or a Kaldi model are pooled into units.

    Attributes:
        silence: symbols for silence and noise, which all become ``SIL``.
        pool_tags: drop all from the first underscore, as Babel's tone and stress tags need.
            Kaldi's word-position suffixes are always dropped.
    """

    silence: tuple[str, ...] = ("SIL", "sil")
    pool_tags: bool = False

    def unit(self, symbol: str) -> str:
        """Return the unit that a phone symbol is pooled into."""
        symbol = unicodedata.normalize("NFC", symbol)
        if len(symbol) > 2 and symbol.endswith(("_B", "_I", "_E", "_S")):
            symbol = symbol[:-2]
        if self.pool_tags:
            symbol = symbol[0] + symbol[1:].partition("_")[0]
        return SILENCE if symbol in self.silence else symbol


class Lang:
    """A stored language. ``lexicon`` holds the in-vocabulary words."""

    def __init__(self, directory: Path) -> None:
        self.stored = LANG.open(directory)
        info = self.stored.info
        self.spelling = Spelling(**info["spelling"])
        self.unit_names = UnitNames(tuple(info["silence"]), info["pool_tags"])
        self.units: list[str] = info["units"]
        self.lexicon = read_lexicon(directory / "lexicon.txt")

    def unit_of(self, symbol: str) -> str:
        """Return the unit that a symbol of a phone table or token list stands for."""
        unit = self.unit_names.unit(symbol)
        is_letter = self.stored.info["grapheme_rules"] is not None and unit != SILENCE
        return self.spelling.normalize(unit) if is_letter else unit

    @property
    def unit_rules(self) -> list[object]:
        """All that ``unit_of`` depends on, for steps that need no more of the language."""
        is_spelt = self.stored.info["grapheme_rules"] is not None
        return [asdict(self.unit_names), asdict(self.spelling) if is_spelt else None]

    def sentences(self) -> list[list[str]]:
        """Return the words of each training transcript."""
        text = (self.stored.path / "sentences.txt").read_text(encoding="utf-8")
        return [line.split() for line in text.splitlines()]

    def spoken_words(self, units: Sequence[str]) -> dict[str, list[list[int]]]:
        """Return the lexicon's words, noises aside, that can be said in the numbered ``units``."""
        numbered = number_units(_speech_only(self.lexicon), units)
        return {word: variants for word, variants in numbered.items() if variants}

    def pronounce(
        self, words: Iterable[str], num_guesses: int = 1
    ) -> tuple[Pronunciations, dict[str, str]]:
        """Return the pronunciations of normalised words, and why any word has none."""
        found = {word: self.lexicon.get(word, []) for word in words}
        unknown = [word for word, variants in found.items() if not variants]
        reasons = {
            word: f"a word is over the limit of {MAX_WORD_LETTERS} letters"
            for word in unknown
            if len(word) > MAX_WORD_LETTERS
        }
        unknown = [word for word in unknown if word not in reasons]
        if (rules := self.stored.info["grapheme_rules"]) is not None:
            symbols = {word: spell_out(word, rules) for word in unknown}
            known = frozenset(self.units)
            guesses = {word: [units] for word, units in symbols.items() if units}
        else:
            g2p = G2p(self.stored.path)
            known = g2p.letters
            symbols = {word: _without_unknown_punctuation(word, known) for word in unknown}
            spelt = {w: "".join(s) for w, s in symbols.items() if s and known.issuperset(s)}
            predicted = g2p.predict(spelt.values(), num_guesses)
            guesses = {word: predicted.get(letters, []) for word, letters in spelt.items()}
        for word in unknown:
            if strange := [symbol for symbol in symbols[word] if symbol not in known]:
                reasons[word] = f"'{strange[0]}' of '{word}' is not in the training lexicon"
            elif not guesses.get(word):
                reasons[word] = f"no pronunciation was found for '{word}'"
            else:
                found[word] = guesses[word]
        return {word: variants for word, variants in found.items() if variants}, reasons

    def guess(self, words: Iterable[str], count: int) -> dict[str, Guesses]:
        """Return G2P's weighted guesses for the OOV words that it can say; none under rules."""
        if self.stored.info["grapheme_rules"] is not None or not count:
            return {}
        g2p = G2p(self.stored.path)
        spelt = {
            word: "".join(_without_unknown_punctuation(word, g2p.letters))
            for word in words
            if word not in self.lexicon
        }
        found = g2p.weighted((s for s in spelt.values() if s and g2p.letters.issuperset(s)), count)
        return {word: found[letters] for word, letters in spelt.items() if letters in found}


def prepare_lang(
    out_dir: Path,
    *,
    lexicon: Path | None,
    text: Path | None,
    spelling: Spelling,
    unit_names: UnitNames,
    grapheme_rules: Mapping[str, str],
    encoding: str = "",
) -> None:
    """Store a phone lexicon with a G2P model; or, with no lexicon, spell out the words of text."""
    if lexicon is None and text is None:
        raise InputError(f"{out_dir}: needs a lexicon or training transcripts; name one in conf")
    info = {
        "spelling": asdict(spelling),
        **asdict(unit_names),
        "grapheme_rules": None if lexicon else dict(grapheme_rules),
    }
    output = Output(out_dir, LANG, {**info, "encoding": encoding}, [lexicon, text])
    if output.is_current():
        return
    transcripts = read_table(text, encoding) if text else {}
    sentences = [spelling.words(transcripts[name].text) for name in sorted(transcripts)]
    if lexicon:
        entries = _pool_units(read_lexicon(lexicon, encoding, spelling.normalize), unit_names)
    else:
        entries = _spell_vocabulary(sentences, grapheme_rules)
    speech = _speech_only(entries)
    if not speech:
        raise InputError(f"{lexicon or text}: holds no spoken word; check the file")
    units = {unit for variants in entries.values() for units in variants for unit in units}
    with output.writing() as work_dir:
        write_lexicon(work_dir / "lexicon.txt", entries)
        write_lines(work_dir / "sentences.txt", (" ".join(words) for words in sentences))
        if lexicon:
            train_g2p(speech, work_dir)
        output.info.update(info, units=[SILENCE, *sorted(units - {SILENCE})])
    log.info("%s: %d words, %d units", out_dir, len(entries), len(output.info["units"]))


def number_units(lexicon: Pronunciations, units: Sequence[str]) -> dict[str, list[list[int]]]:
    """Put each unit's place in ``units`` for it, dropping pronunciations that use others."""
    number = {unit: index for index, unit in enumerate(units)}
    return {
        word: [[number[unit] for unit in one] for one in variants if number.keys() >= set(one)]
        for word, variants in lexicon.items()
    }


def _speech_only(lexicon: Pronunciations) -> Pronunciations:
    return {
        word: variants
        for word, variants in lexicon.items()
        if not is_tag(word) and all(SILENCE not in units for units in variants)
    }


def _pool_units(lexicon: Pronunciations, names: UnitNames) -> Pronunciations:
    return {
        word: list(dict.fromkeys(tuple(map(names.unit, units)) for units in variants))
        for word, variants in lexicon.items()
    }


def _spell_vocabulary(sentences: Sequence[list[str]], rules: Mapping[str, str]) -> Pronunciations:
    """Spell out each word that is all letters; numbers and symbols do not show their sound."""
    counts = Counter(word for words in sentences for word in words if not is_tag(word))
    spelt = {word: spell_out(word, rules) for word in counts}
    return {
        word: [units]
        for word, units in spelt.items()
        if units and all(unicodedata.category(unit[0])[0] in "LM" for unit in units)
    }


def _without_unknown_punctuation(word: str, known: frozenset[str]) -> tuple[str, ...]:
    return tuple(letter for letter in word if letter in known or spell_out(letter, {}))
