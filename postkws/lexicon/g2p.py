"""A joint-sequence grapheme-to-phoneme model, trained and applied by Phonetisaurus."""

import json
import math
import os
import subprocess
import tempfile
from collections.abc import Iterable
from pathlib import Path

import phonetisaurus

from postkws.errors import InputError
from postkws.formats.lexicon import Pronunciation, Pronunciations
from postkws.formats.text import write_lines
from postkws.store import write_json

_MAX_ORDER = 7
# Phonetisaurus reserves _, | and }, so it sees only stand-ins for letters and phones.
_FIRST_STAND_IN = 0x4E00

Guesses = dict[Pronunciation, float]


def train_g2p(lexicon: Pronunciations, model_dir: Path) -> None:
    """Write ``g2p.fst`` and ``g2p.json``."""
    letters = sorted({letter for word in lexicon for letter in word})
    phones = sorted({phone for variants in lexicon.values() for p in variants for phone in p})
    letter_code, phone_code = _stand_ins(letters), {p: f"p{i}" for i, p in enumerate(phones)}
    with tempfile.TemporaryDirectory(dir=model_dir) as name:
        scratch = Path(name)
        write_lines(
            scratch / "lexicon",
            (
                f"{word.translate(letter_code)}\t{' '.join(phone_code[phone] for phone in units)}"
                for word in sorted(lexicon)
                for units in lexicon[word]
            ),
        )
        alignment = ["--seq1_del=false", "--seq2_del=true", "--seq1_max=2", "--seq2_max=2"]
        _call(scratch, "phonetisaurus-align", "--input=lexicon", "--ofile=corpus", *alignment)
        # The estimator fails on orders of which a small lexicon has too few n-grams.
        for order in range(_MAX_ORDER, 0, -1):
            try:
                _call(scratch, "estimate-ngram", "-o", str(order), "-t", "corpus", "-wl", "arpa")
                if "nan" not in (scratch / "arpa").read_text(encoding="utf-8"):
                    break
            except InputError:
                if order == 1:
                    raise
        _call(scratch, "phonetisaurus-arpa2wfst", "--lm=arpa", "--ofile=g2p.fst")
        (scratch / "g2p.fst").replace(model_dir / "g2p.fst")
    write_json(model_dir / "g2p.json", {"letters": letters, "phones": phones})


class G2p:
    def __init__(self, model_dir: Path) -> None:
        tables = json.loads((model_dir / "g2p.json").read_bytes())
        self._model = (model_dir / "g2p.fst").absolute()
        self._phones: list[str] = tables["phones"]
        self._letter_code = _stand_ins(tables["letters"])
        self.letters = frozenset(tables["letters"])

    def predict(self, words: Iterable[str], num_variants: int) -> Pronunciations:
        """Return the likeliest pronunciations of words that use only ``letters``, best first."""
        weighted = self.weighted(words, num_variants)
        return {word: list(guesses) for word, guesses in weighted.items()}

    def weighted(self, words: Iterable[str], num_variants: int) -> dict[str, Guesses]:
        """Return what ``predict`` does, with weights that sum to 1 for each word."""
        coded = {word.translate(self._letter_code): word for word in words}
        if not coded:
            return {}
        with tempfile.TemporaryDirectory() as name:
            write_lines(Path(name) / "words", coded)
            options = [f"--model={self._model}", f"--nbest={num_variants}", "--wordlist=words"]
            output = _call(Path(name), "phonetisaurus-g2pfst", *options)
        costs: dict[str, Guesses] = {}
        for line in output.splitlines():
            code, cost, *phones = line.split()
            if phones:
                units = tuple(self._phones[int(phone[1:])] for phone in phones)
                costs.setdefault(coded[code], {}).setdefault(units, float(cost))
        return {word: _shares(own) for word, own in costs.items()}


def _shares(costs: Guesses) -> Guesses:
    odds = {units: math.exp(min(costs.values()) - cost) for units, cost in costs.items()}
    return {units: own / sum(odds.values()) for units, own in odds.items()}


def _stand_ins(letters: list[str]) -> dict[int, int]:
    return {ord(letter): _FIRST_STAND_IN + index for index, letter in enumerate(letters)}


def _call(directory: Path, *command: str) -> str:
    environment = {**os.environ, **phonetisaurus.guess_environment()}
    result = subprocess.run(
        command, cwd=directory, env=environment, capture_output=True, encoding="utf-8", check=False
    )
    if result.returncode:
        last_line = result.stderr.strip().rpartition("\n")[2]
        raise InputError(
            f"{command[0]}: failed with status {result.returncode} ({last_line}); check the free "
            "disk space, and that the lexicon is large enough to learn spelling from"
        )
    return result.stdout
