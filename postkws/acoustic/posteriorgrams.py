"""A collection of posteriorgrams, with its units, frame shift and segment times."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from postkws.acoustic.frames import Frames
from postkws.errors import InputError
from postkws.formats.text import write_lines
from postkws.hits import HitList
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
        if [one[:-1] for one in other.segments] != [one[:-1] for one in self.segments]:
            raise InputError(
                f"{other.stored.path}: holds other speech than {self.stored.path}; "
                "give the same set's"
            )

    def hit_list(
        self,
        kwids: Sequence[str],
        keyword: np.ndarray,
        segment: np.ndarray,
        start_frame: np.ndarray,
        end_frame: np.ndarray,
        score: np.ndarray,
    ) -> HitList:
        """Turn spans of frames, end excluded, into hits in seconds of the recording."""
        tracks = sorted({one.track for one in self.segments})
        number = {track: index for index, track in enumerate(tracks)}
        track = np.array([number[one.track] for one in self.segments], dtype=np.int32)[segment]
        first_s, last_s = np.array([(one.start_s, one.end_s) for one in self.segments])[segment].T
        end_s = np.minimum(first_s + end_frame * self.frame_shift_s, last_s)
        start_s = np.minimum(first_s + start_frame * self.frame_shift_s, end_s).round(3)
        duration_s = (end_s - start_s).round(3)
        # NIST drops a hit whose start plus duration passes the end, even by a rounding error.
        duration_s = (duration_s - 0.001 * (start_s + duration_s > last_s)).round(3).clip(min=0)
        columns = keyword.astype(np.int32), track, start_s, duration_s, score.astype(float)
        return HitList(tuple(kwids), tuple(tracks), *columns)


def describe_posteriors(
    work_dir: Path, units: Sequence[str], frame_shift_s: float
) -> dict[str, Any]:
    """Write ``phones.txt``, and return the info that a posteriors directory must carry."""
    write_unit_table(work_dir, units)
    return {"units": list(units), "num_columns": len(units), "frame_shift_s": frame_shift_s}


def write_unit_table(directory: Path, units: Sequence[str]) -> None:
    symbols = enumerate(["<eps>", *units])
    write_lines(directory / "phones.txt", (f"{symbol} {number}" for number, symbol in symbols))


def _brief(value: list[str] | float) -> str:
    return f"{len(value)} of them" if isinstance(value, list) else f"{value} s"
