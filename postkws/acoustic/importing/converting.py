"""From a user's matrices or sparse weights to linear posteriors over units."""

from collections.abc import Iterator

import numpy as np

from postkws.acoustic.importing.inventory import Inventory
from postkws.acoustic.importing.source import PosteriorSource
from postkws.errors import InputError
from postkws.formats.kaldi.objects import Matrix, Posterior

# Kaldi's compression of log posteriors moves a row's sum by several percent.
_SUM_TOLERANCE = 0.25


class Converter:
    """Turns the records of one source into linear posteriors over the inventory's units."""

    def __init__(self, source: PosteriorSource, inventory: Inventory) -> None:
        self._source, self._inventory = source, inventory
        self._scale = source.scale
        self._pooling = np.empty((0, 0), np.float32)

    def convert(self, key: str, record: Matrix | Posterior) -> Matrix:
        """Return frames by units, with nothing for a CTC model's blank.

        NaN or a wrong width or scale raises InputError when they are read.
        """
        place = f"{self._source.specifier}: {key}"
        num_units = len(self._inventory.units)
        if isinstance(record, Matrix):
            return Matrix(record.num_rows, num_units, self._dense_blocks(record, place))
        values = np.zeros((record.num_frames, num_units), np.float32)
        units = self._inventory.look_up(record.id, self._source.sparse_ids, place)
        np.add.at(values, (record.frame, units), record.weight)
        _refuse_nan(values, 0, place)
        return Matrix.of(_sum_to_one(values))

    def _dense_blocks(self, matrix: Matrix, place: str) -> Iterator[np.ndarray]:
        if not matrix.num_rows:
            return
        if len(self._pooling) != matrix.num_columns:
            units = self._inventory.unit_of_column(matrix.num_columns, place)
            self._pooling = np.eye(len(self._inventory.units), dtype=np.float32)[units]
            self._pooling[units < 0] = 0
            if self._source.ctc_blanks:
                self._pooling[np.flatnonzero(self._inventory.is_blank(self._source.ctc_blanks))] = 0
        first_frame = 0
        for block in matrix.blocks:
            _refuse_nan(block, first_frame, place)
            yield _sum_to_one(self._posteriors(block, place)) @ self._pooling
            first_frame += len(block)

    def _posteriors(self, block: np.ndarray, place: str) -> np.ndarray:
        if self._source.priors != "removed":
            return self._linear(block, place)
        priors = self._inventory.priors
        if priors is None or len(priors) != block.shape[1]:
            raise InputError(
                f"{place}: its priors cannot be put back, as no final.mdl has one for each column; "
                "set model, or write the posteriors again without dividing by priors"
            )
        if block.min() < 0:
            block = np.exp(block - block.max(axis=1, keepdims=True).clip(min=-1e30))
        return block * priors

    def _linear(self, block: np.ndarray, place: str) -> np.ndarray:
        is_used = np.count_nonzero(block, axis=1) > 0
        if not is_used.any():
            return block
        if self._scale == "logits":
            return np.exp(block - block.max(axis=1, keepdims=True).clip(min=-1e30))
        for scale in ("linear", "log") if self._scale == "auto" else (self._scale,):
            values = block if scale == "linear" else np.exp(block.clip(max=10)) * is_used[:, None]
            total = float(np.median(values.sum(axis=1)[is_used]))
            if abs(total - 1) <= _SUM_TOLERANCE and values.min() > -0.01:
                self._scale = scale
                return values.clip(min=0)
        read_as = "linear or log" if self._scale == "auto" else self._scale
        raise InputError(
            f"{place}: rows do not sum to 1 as {read_as} posteriors; if priors were subtracted, "
            "write them again without that, and for other unnormalised log scores, such as a "
            "chain model's, set posterior_scale=logits"
        )


def _refuse_nan(values: np.ndarray, first_frame: int, place: str) -> None:
    is_bad = ~(values < np.inf)  # minus infinity is the log of 0, and fine
    if is_bad.any():
        frame = first_frame + int(is_bad.any(axis=1).argmax())
        raise InputError(f"{place}: frame {frame} holds NaN or infinity; compute it again")


def _sum_to_one(values: np.ndarray) -> np.ndarray:
    return values / values.sum(axis=1, keepdims=True).clip(min=1e-30)
