"""Train the checker of `hybrid` on the spotter's hits in a development set."""

import logging
from dataclasses import replace
from pathlib import Path

import numpy as np

from postkws.scoring.pairing import label_hits
from postkws.scoring.reference import ReferenceFiles
from postkws.search.subword.access import train_costs
from postkws.search.subword.hybrid import CHECKER, NUM_FOLDS, Candidates, Checker
from postkws.store import Output

log = logging.getLogger(__name__)

# For each unit said, how many examples the untuned costs are worth.
_PRIOR_COUNT = 30
_MIN_EXAMPLES = 20


def train_checker(directories: dict[str, Path], files: ReferenceFiles, out_dir: Path) -> None:
    """Store the two sets of costs, and weights that stand in for the paper's thresholds."""
    candidates = Candidates(directories)
    output = Output(out_dir, CHECKER, files.options(), [*candidates.sources, *files.paths()])
    if output.is_current():
        return
    rows, is_correct = label_hits(candidates.hits, files.load())
    checker = Checker.untuned(candidates.costs)
    if min(is_correct.sum(), (~is_correct).sum()) >= _MIN_EXAMPLES:
        checker = _trained(checker, candidates, rows, is_correct)
    else:
        log.warning("%s: too few hits or false alarms to train on; using defaults", out_dir)
    with output.writing() as work_dir:
        np.savez(work_dir / "checker.npz", allow_pickle=False, **vars(checker))
    log.info("%s: %d hits, %d of them correct", out_dir, len(rows), is_correct.sum())


def _trained(
    untuned: Checker, candidates: Candidates, rows: np.ndarray, is_correct: np.ndarray
) -> Checker:
    from sklearn.linear_model import LogisticRegression  # slow to import

    fold_of = candidates.hits.keyword[rows] % NUM_FOLDS

    def costs(is_example: np.ndarray, priors: np.ndarray) -> np.ndarray:
        folds = (candidates.pairs(rows[is_example & (fold_of != n)]) for n in range(NUM_FOLDS))
        return np.stack(list(map(train_costs, folds, _PRIOR_COUNT * np.exp(-priors))))

    checker = replace(
        untuned,
        correct_costs=costs(is_correct, untuned.correct_costs),
        false_costs=costs(~is_correct, untuned.false_costs),
    )
    table = candidates.measure(checker)[rows]
    model = LogisticRegression(fit_intercept=False).fit(table, is_correct)
    return replace(checker, weights=model.coef_[0])
