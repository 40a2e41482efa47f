"""Which unit each column of a user's posteriors, or each id of an alignment, belongs to."""

import logging
import re
from collections.abc import Callable, Sequence
from functools import cached_property
from pathlib import Path

import numpy as np

from postkws.errors import InputError
from postkws.formats.kaldi.transition_model import read_priors, read_transition_model
from postkws.formats.tokens import SPACE, read_tokens
from postkws.lexicon.lang import SILENCE

log = logging.getLogger(__name__)

ID_KINDS = ("phone", "pdf", "transition")
_MAX_ADDED = 2


class Inventory:
    """A phone table, and optionally the Kaldi model whose pdfs and transitions map onto it.

    Attributes:
        units: the pooled units, in order of first id; silence is added if the table has none.
    """

    def __init__(
        self,
        phones: Path,
        model: Path | None,
        unit_of: Callable[[str], str],
        encoding: str = "",
        blanks: Sequence[str] = (),
    ) -> None:
        self.phones_path, self.model_path = phones, model
        table = {
            number: "|" if symbol == SPACE else symbol
            for number, symbol in read_tokens(phones, encoding).items()
        }
        self.symbols = {
            number: symbol
            for number, symbol in sorted(table.items())
            if symbol in blanks or not re.fullmatch(r"<eps> 0|#\d+ \d+", f"{symbol} {number}")
        }
        if not self.symbols:
            raise InputError(f"{phones}: lists no phones; write 'SYMBOL NUMBER' on each line")
        pooled = {number: unit_of(symbol) for number, symbol in self.symbols.items()}
        listed = set(self.symbols.values())
        for number, symbol in self.symbols.items():
            # A table with both S and s, as X-SAMPA's has, means two sounds.
            if pooled[number] == symbol.lower() and pooled[number] in listed:
                pooled[number] = symbol
        self.units = list(dict.fromkeys([*pooled.values(), SILENCE]))
        self._unit_of_phone = np.full(max(pooled) + 1, -1)
        self._unit_of_phone[list(pooled)] = [self.units.index(unit) for unit in pooled.values()]
        self.model = read_transition_model(model) if model else None

    @cached_property
    def priors(self) -> np.ndarray | None:
        """The model's prior of each pdf, if it has them."""
        if self.model is None or self.model_path is None:
            return None
        priors = read_priors(self.model_path, self.model.num_pdfs)
        return None if priors is None else priors.clip(min=1e-20).astype(np.float32)

    def unit_of_id(self, kind: str) -> np.ndarray:
        """Return the unit of each phone, pdf or transition id; -1 where the id is not in use."""
        if kind == "phone":
            return self._unit_of_phone
        if self.model is None:
            raise InputError(f"{kind} ids mean nothing without their final.mdl; name it in conf")
        if strange := sorted(set(self.model.phone[1:].tolist()) - set(self.symbols)):
            raise InputError(
                f"{self.phones_path}: lacks phone {strange[0]} of {self.model_path}; "
                "use the table from the same model"
            )
        unit = np.append(-1, self._unit_of_phone[self.model.phone[1:]])
        if kind == "transition":
            return unit
        unit_of_pdf = np.full(self.model.num_pdfs, -1)
        unit_of_pdf[self.model.pdf[1:]] = unit[1:]
        if len(shared := np.flatnonzero(unit_of_pdf[self.model.pdf[1:]] != unit[1:])):
            pdf = self.model.pdf[shared[0] + 1]
            raise InputError(
                f"{self.model_path}: pdf {pdf} serves both '{self.units[unit[shared[0] + 1]]}' and "
                f"'{self.units[unit_of_pdf[pdf]]}'; list all noises in silence_phones, and set "
                "pool_phone_tags=true if phones carry tone or stress tags"
            )
        return unit_of_pdf

    def unit_of_column(self, num_columns: int, place: str) -> np.ndarray:
        """Return the unit of each column of a matrix over pdfs or over phones; -1 for none."""
        if self.model and num_columns == self.model.num_pdfs:
            return self.unit_of_id("pdf")
        if num_columns == len(self.symbols):
            return self._unit_of_phone[list(self.symbols)]
        # Transformers adds tokens such as <s> and </s> after those of vocab.json.
        if self.phones_path.suffix == ".json" and 0 < num_columns - len(self.symbols) <= _MAX_ADDED:
            log.warning(
                "%s: its last columns are not in %s, and count as blank", place, self.phones_path
            )
            added = [-1] * (num_columns - len(self.symbols))
            return np.append(self._unit_of_phone[list(self.symbols)], added)
        remedy = "use the table from the same model, or name its final.mdl for tied states"
        if num_columns == len(self.symbols) + 1:
            remedy = "if the other is CTC's blank, list it at its place there, and set ctc_blank"
        if self.model:
            remedy = f"{self.model_path} has {self.model.num_pdfs} pdfs; use files of one model"
        raise InputError(
            f"{place}: has {num_columns} columns but {self.phones_path} lists "
            f"{len(self.symbols)} phones; {remedy}"
        )

    def look_up(self, ids: np.ndarray, kind: str, place: str) -> np.ndarray:
        """Return the unit of each id of one of ID_KINDS; raise InputError for an unknown id."""
        table = self.unit_of_id(kind)
        units = np.where((ids >= 0) & (ids < len(table)), table.take(ids, mode="clip"), -1)
        if (units < 0).any():
            raise InputError(
                f"{place}: {ids[units < 0][0]} is not a {kind} id of "
                f"{self.phones_path if kind == 'phone' else self.model_path}; "
                "say in conf which ids the file holds, and name the model that made it"
            )
        return units

    def is_blank(self, blanks: Sequence[str]) -> np.ndarray:
        """Tell which columns of a matrix over phones hold one of CTC's ``blanks``."""
        if not set(blanks) & set(self.symbols.values()):
            raise InputError(f"{self.phones_path}: has no token {blanks[0]}; mend ctc_blank")
        return np.isin(list(self.symbols.values()), blanks)
