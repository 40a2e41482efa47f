"""Find the files of a Kaldi experiment from one of its decode directories."""

import glob
import re
from collections.abc import Iterable, Mapping
from pathlib import Path

from postkws.errors import Faults, InputError
from postkws.formats.kaldi.transition_model import read_transition_model
from postkws.formats.kaldi.word_boundary import NONWORD, read_word_boundaries
from postkws.formats.text import parse_number, read_lines, read_symbols
from postkws.lexicon.lang import UnitNames

_WORD_TABLE_IN_LOG = re.compile(rb"--word-symbol-table=(\S+)")
_LEXICONS = ("local/lexiconp.txt", "local/lexicon.txt", "local/dict/lexicon.txt")
_USUAL_SHIFT_S = 0.01


class KaldiExperiment:
    """Fills in the recipe's settings that the user has not given.

    Args:
        given: the settings that the user has given, with ``kaldi_decode`` among them.

    Attributes:
        found: the other settings' values.
        notes: what is missing and can be done without.

    Raises:
        InputError: with a line for each thing that is missing and needed.
    """

    def __init__(self, given: Mapping[str, str]) -> None:
        self._given = given
        self.found: dict[str, str] = {}
        self.notes: list[str] = []
        self._faults = Faults()
        names = {"eval": "kaldi_decode", "dev": "kaldi_dev_decode"}
        decodes = {one: Path(given[name]) for one, name in names.items() if name in given}
        for decode in decodes.values():
            if not decode.is_dir():
                raise InputError(f"{decode}: no such decode directory; mend the path in conf")
        first = next(iter(decodes.values()))
        above = [*first.parents, *first.absolute().parents]
        self._root = next((one for one in above if (one / "data").is_dir()), first.parent.parent)
        self._find_model(first)
        self._find(
            "train_data", [self._root / "data/train"], is_needed="train_posteriors" not in given
        )
        for name, decode in decodes.items():
            self._find_set(name, decode)
        self._faults.raise_any()
        if "eval_posteriors" in given or "dev_posteriors" in given:
            self._set("model", self._value("lattice_model"))
            self._set("phones", self._value("lattice_phones"))
        else:
            self.notes.append("no posteriors are named, so our own front end hears the audio")

    def _value(self, name: str) -> str:
        return self._given.get(name) or self.found.get(name, "")

    def _set(self, name: str, value: object) -> None:
        if value and not self._value(name):
            self.found[name] = str(value)

    def _find(self, name: str, candidates: Iterable[Path], is_needed: bool = True) -> Path | None:
        """Give a setting the first candidate that exists, unless it has a value."""
        paths = list(candidates)
        self._set(name, next((path for path in paths if path.exists()), None))
        if is_needed and not self._value(name):
            self._faults.add(f"{paths[0]}: is missing from the Kaldi experiment; set {name}")
        return Path(self._value(name)) if self._value(name) else None

    def _find_model(self, decode: Path) -> None:
        graph_words = self._logged_word_table(decode)
        lang = self._find("kaldi_lang", [self._root / "data/lang", self._root / "lang"])
        if lang is None or not lang.is_dir():
            self._faults.raise_any()
            raise InputError(f"{lang}: no such lang directory; mend kaldi_lang")
        self._find("lattice_words", [*graph_words, lang / "words.txt"])
        lexicons = [lang / "phones/align_lexicon.txt", lang / "lexicon.txt"]
        self._find("lexicon", [*lexicons, *(self._root / "data" / name for name in _LEXICONS)])
        phones = self._find("lattice_phones", [lang / "phones.txt"])
        tables = lang / "phones/word_boundary.int", lang / "word_boundary.int"
        boundaries = self._find("word_boundary", tables, is_needed=False)
        model = self._find("lattice_model", [decode.parent / "final.mdl", decode / "final.mdl"])
        if phones and model:
            self._find_units(read_symbols(phones), lang, boundaries, model)

    def _logged_word_table(self, decode: Path) -> list[Path]:
        """The graph may know other words than data/lang, and the decoder's log names its table."""
        log = decode / "log/decode.1.log"
        named = log.is_file() and _WORD_TABLE_IN_LOG.search(log.read_bytes()[:10_000])
        path = self._root / named[1].decode(errors="replace") if named else None
        return [path] if path and path.is_file() else []

    def _find_units(
        self, symbols: Mapping[int, str], lang: Path, boundaries: Path | None, model_path: Path
    ) -> None:
        if (listed := lang / "phones/silence.txt").is_file():
            silences = [line.text for line in read_lines(listed)]
        else:
            positions = read_word_boundaries(boundaries) if boundaries else {}
            silences = [symbols.get(n, "") for n, place in positions.items() if place == NONWORD]
        plain = dict.fromkeys(map(UnitNames(silence=()).unit, filter(None, silences)))
        self._set("silence_phones", " ".join(plain))
        # Variants of tone or stress that share their pdfs cannot be told apart in posteriors.
        model, names = read_transition_model(model_path), UnitNames(tuple(plain))
        pairs = set(zip(model.pdf[1:].tolist(), model.phone[1:].tolist(), strict=True))
        served = {(pdf, names.unit(symbols.get(phone, "?"))) for pdf, phone in pairs}
        self._set("pool_phone_tags", "true" if len(served) > model.num_pdfs else "")

    def _find_set(self, name: str, decode: Path) -> None:
        data_root = self._root / "data"
        named = [one for one in sorted(data_root.glob("*")) if f"_{one.name}" in decode.name]
        usual = data_root / (decode.name.removeprefix("decode").lstrip("_") or "test")
        data = self._find(f"{name}_data", [usual, *sorted(named, key=lambda one: -len(one.name))])
        if data is None:
            return
        kws = data / "kws"
        has_own_keywords = "keywords" in self._given and not (
            (kws / "kwlist.xml").exists() and (kws / "kwlist.xml").samefile(self._given["keywords"])
        )
        self._find("keywords", [kws / "kwlist.xml"])
        maps = kws / "utter_id", kws / "utt.map"
        self._find(f"{name}_utterance_map", maps, is_needed=False)
        if not self._find(f"{name}_ecf", [kws / "ecf.xml"], is_needed=False):
            self.notes.append(f"{kws / 'ecf.xml'} is missing, so one is made from the data")
        if not self._find(f"{name}_rttm", [kws / "rttm"], is_needed=False):
            self.notes.append(f"{kws / 'rttm'} is missing, so any transcripts are aligned")
        if not self._value(f"{name}_lattice_hits"):
            self._find_lattices(name, decode, data, has_own_keywords)

    def _find_lattices(self, name: str, decode: Path, data: Path, has_own_keywords: bool) -> None:
        pattern = glob.escape(str(decode))
        known, oov = ("" if has_own_keywords else _hits(decode, one) for one in ("kws", "oov_kws"))
        if any(decode.glob("lat.*.gz")):
            self._set(f"{name}_lattices", f"ark:{pattern}/lat.*.gz")
        if self._value(f"{name}_lattices"):
            self._set(f"{name}_oov_hits", oov)
            if not self._value(f"{name}_oov_hits"):
                self.notes.append(
                    f"{decode} has no OOV hits of these keywords, so our proxies serve"
                )
        elif known:
            self._set(f"{name}_lattice_hits", known)
        else:
            self._faults.add(f"{decode}: has no lat.*.gz and no kws_*; set {name}_lattices")
        factor = _number_in(decode.absolute().parent / "frame_subsampling_factor", 1)
        if factor != 1 or (data / "frame_shift").is_file():
            shift_s = factor * _number_in(data / "frame_shift", _USUAL_SHIFT_S)
            self._set("lattice_frame_shift", f"{shift_s:g}")


def _hits(decode: Path, stem: str) -> str:
    """Return the pattern of Kaldi's hits before normalisation, with LMWT for its number."""
    for name in ("result.*", "results", "kwslist.unnormalized.xml"):
        if any(decode.glob(f"{stem}_[0-9]*/{name}")):
            return f"{glob.escape(str(decode))}/{stem}_LMWT/{name}"
    return ""


def _number_in(path: Path, default: float) -> float:
    if not path.is_file():
        return default
    place, text = next(read_lines(path), (str(path), ""))
    return parse_number(text, place, "its contents")
