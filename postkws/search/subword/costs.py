"""The stored costs of lexical access, trained on a decoded set whose words are known."""

import logging
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from postkws.acoustic.align.alignments import ALIGNMENTS
from postkws.acoustic.posteriorgrams import Posteriorgrams
from postkws.lexicon.lang import LangDirectory
from postkws.search.subword.access import accuracy, train_costs
from postkws.search.subword.spoken import pairs_from_alignments, pairs_from_rttm
from postkws.search.subword.strings import UnitStrings
from postkws.store import Kind, Output, read_arrays

log = logging.getLogger(__name__)

ACCESS_COSTS = Kind("access_costs", version=1, stage="7")
# For each unit said, spread evenly over all that can become of it.
_PRIOR_COUNT = 5


@dataclass(frozen=True, eq=False)
class Costs:
    """``events`` is a table as in ``access``. ``anywhere`` is each decoded unit's unigram cost."""

    events: np.ndarray
    anywhere: np.ndarray

    @classmethod
    def load(cls, directory: Path) -> "Costs":
        """Read a finished directory, or raise InputError."""
        return cls(**read_arrays(ACCESS_COSTS.open(directory).path / "costs.npz"))


def store_costs(
    reference: Path,
    lang_dir: Path,
    posteriors_dir: Path,
    strings_dir: Path,
    out_dir: Path,
    encoding: str = "",
) -> None:
    """Train against ``reference``, which is an RTTM or a directory of alignments."""
    lang, strings = (
        LangDirectory(lang_dir),
        UnitStrings(strings_dir, Posteriorgrams(posteriors_dir)),
    )
    inputs = [ALIGNMENTS.open(reference) if reference.is_dir() else reference]
    output = Output(
        out_dir, ACCESS_COSTS, {"encoding": encoding}, [*inputs, lang.stored, strings.stored]
    )
    if output.is_current():
        return
    if reference.is_dir():
        pairs = pairs_from_alignments(reference, strings)
    else:
        pairs = pairs_from_rttm(reference, lang, strings, encoding)
    size = len(strings.posteriors.units)
    events = train_costs(pairs, np.full((size, 3 * size + 1), _PRIOR_COUNT / (3 * size + 1)))
    counts = np.bincount(strings.unit, minlength=size) + 1
    with output.writing() as work_dir:
        np.savez(work_dir / "costs.npz", events=events, anywhere=-np.log(counts / counts.sum()))
        output.info["units"] = strings.posteriors.units
    log.info("%s: %d units, accuracy %.1f%%", out_dir, len(pairs.said), 100 * accuracy(pairs, size))
