"""Tables 2 to 4 and Figure 6 of Tejedor et al. (2008), from experiments that differ in units."""

from collections.abc import Sequence
from itertools import combinations
from pathlib import Path
from typing import NamedTuple

import numpy as np

from postkws.acoustic.posteriorgrams import Posteriorgrams
from postkws.hits import HitList
from postkws.lexicon.lang import LangDirectory
from postkws.report.plots import det_pdf
from postkws.report.tables import Cell, Table, percent, publish_tables
from postkws.scoring.bootstrap import paired_t_test
from postkws.scoring.measures import judge_hits
from postkws.scoring.pooled import occurrence_value
from postkws.scoring.score import read_metrics, reference_of
from postkws.search.subword.access import accuracy
from postkws.search.subword.spoken import pairs_from_rttm
from postkws.search.subword.strings import UnitStrings

ARCHITECTURES = {"onebest": "1, onebest", "sublattice": "2, sublattice", "hybrid": "3, hybrid"}


class _Outcome(NamedTuple):
    """One system on eval. The arrays have a figure for each keyword that occurs."""

    foms: np.ndarray
    occs: np.ndarray
    occ: float


def write_unit_tables(experiments: Sequence[Path], data_root: Path, out_dir: Path) -> str:
    """Store the tables and the DET curves of eval, and return the tables' Markdown."""
    named = {one.name.rpartition("_")[2]: one for one in experiments}
    if len(named) < len(experiments):
        named = {str(one): one for one in experiments}
    outcomes = {
        system: {name: _outcome(exp_dir, system) for name, exp_dir in named.items()}
        for system in ("filler", *ARCHITECTURES)
    }
    accuracies = [percent(_accuracy(one, data_root / one.name)) for one in experiments]
    spotter = _rows(outcomes["filler"])
    rows = [
        [title, *_rows(outcomes[system])[at]]
        for at in (0, 1)
        for system, title in ARCHITECTURES.items()
    ]
    tables = [
        Table("table2", "Table 2: unit recognition accuracy (%)", list(named), [[*accuracies]]),
        Table("table3", "Table 3: the filler spotter alone", ["Measure", *named], spotter),
        Table(
            "table4", "Table 4: the three architectures", ["Architecture", "Measure", *named], rows
        ),
        _t_tests(outcomes),
    ]
    plots = {
        f"det_{system}": det_pdf(
            {n: read_metrics(one / "eval" / system) for n, one in named.items()}
        )
        for system in ARCHITECTURES
    }
    return publish_tables(tables, plots, out_dir)


def _accuracy(exp_dir: Path, data_dir: Path) -> float:
    files = reference_of(exp_dir / "eval/onebest")
    strings = UnitStrings(
        exp_dir / "eval/unit_strings", Posteriorgrams(exp_dir / "eval/posteriors")
    )
    pairs = pairs_from_rttm(files.rttm, LangDirectory(data_dir / "lang"), strings, files.encoding)
    return accuracy(pairs, len(strings.posteriors.units))


def _outcome(exp_dir: Path, system: str) -> _Outcome:
    """OCC takes the raw scores, at the threshold that is best for it on dev."""
    dev, test = (
        judge_hits(HitList.load(place / "raw" / system), reference_of(place / system).load())
        for place in (exp_dir / "dev", exp_dir / "eval")
    )
    size = len(test.hits.kwids)
    tradeoff = dev.tradeoff(np.ones(size, bool))
    is_yes = test.hits.score >= tradeoff.thresholds[tradeoff.occurrence_values.argmax()]
    correct, false = (
        np.bincount(test.hits.keyword[is_yes & (test.is_correct == truth)], minlength=size)
        for truth in (True, False)
    )
    targets = test.targets_per_keyword
    return _Outcome(
        np.array(
            [one["fom"] for one in read_metrics(exp_dir / "eval" / system)["keywords"].values()]
        ),
        occurrence_value(correct, false, targets.clip(min=1))[targets > 0],
        float(occurrence_value(correct.sum(), false.sum(), targets.sum())),
    )


def _rows(by_units: dict[str, _Outcome]) -> list[list[Cell]]:
    return [
        ["FOM", *(percent(one.foms.mean()) for one in by_units.values())],
        ["OCC", *(f"{one.occ:.2f}" for one in by_units.values())],
    ]


def _t_tests(outcomes: dict[str, dict[str, _Outcome]]) -> Table:
    contrasts = [
        (system, f"{second} - {first}", by_units[second], by_units[first])
        for system, by_units in outcomes.items()
        for first, second in combinations(by_units, 2)
    ]
    contrasts += [
        ("hybrid - filler", name, one, outcomes["filler"][name])
        for name, one in outcomes["hybrid"].items()
    ]
    rows: list[list[Cell]] = []
    for system, units, one, other in contrasts:
        rows.append([system, units])
        for own, base in ((100 * one.foms, 100 * other.foms), (one.occs, other.occs)):
            rows[-1] += [f"{own.mean() - base.mean():+.2f}", paired_t_test(own, base)]
    header = ["System", "Units", "FOM", "p", "Keyword's OCC", "p"]
    return Table("t_tests", "Mean differences over keywords, with paired t-tests", header, rows)
