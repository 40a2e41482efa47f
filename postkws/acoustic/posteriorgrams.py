"""A collection of posteriorgrams, with its units, frame shift and segment times."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from postkws.acoustic.frames import Frames
from postkws.errors import InputError
from postkws.formats.text import write_lines
from postkws.store import Kind, Stored

POSTERIORS = Kind("posteriors", version=1, stage="2")


class Posteriorgrams(Frames):
    """Linear posteriors, frames by units. Each row sums to 1, or is all zero."""

    def __init__(self, directory: Path) -> None:
        super().__init__(directory, POSTERIORS)
        self.units: list[str] = self.stored.info["units"]

    def check_matches(self, other: Stored) -> None:
        """Refuse a directory that was made for other units or another frame shift."""
        for name, label in (("units", "units"), ("frame_shift_s", "frame shift")):
            if name in other.info and other.info[name] != self.stored.info[name]:
                raise InputError(
                    f"{other.path}: its {label} ({_brief(other.info[name])}) and that of "
                    f"{self.stored.path} ({_brief(self.stored.info[name])}) differ; "
                    "make both from one model, by running again from stage 2"
                )

    def check_source_of(self, other: Stored) -> None:
        """Refuse an index or lattices that were made from other posteriors."""
        if other.info["posteriors"] != self.stored.digest:
            raise InputError(
                f"{other.path}: is not of {self.stored.path}; run stage {other.kind.stage} again"
            )

    def check_same_speech(self, other: Frames) -> None:
        """Raise InputError unless the other has the same segments, times and frame counts."""
        if [one[:-1] for one in other.segments] != [one[:-1] for one in self.segments]:
            raise InputError(
                f"{other.stored.path}: holds other speech than {self.stored.path}; "
                "give the same set's"
            )


def describe_posteriors(
    work_dir: Path, units: Sequence[str], frame_shift_s: float
) -> dict[str, Any]:
    """Write ``phones.txt``, and return the info that a posteriors directory must carry."""
    write_unit_table(work_dir, units)
    return {"units": list(units), "num_columns": len(units), "frame_shift_s": frame_shift_s}


def write_unit_table(directory: Path, units: Sequence[str]) -> None:
    """Write Kaldi's ``phones.txt``, in which a unit's id is its column plus 1."""
    symbols = enumerate(["<eps>", *units])
    write_lines(directory / "phones.txt", (f"{symbol} {number}" for number, symbol in symbols))


def _brief(value: list[str] | float) -> str:
    return f"{len(value)} of them" if isinstance(value, list) else f"{value} s"
