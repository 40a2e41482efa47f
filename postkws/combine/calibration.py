"""From a hit's evidence to the probability that it is right.

The model is logistic regression with one small hidden layer beside it. A default one ships with
the package. A dev set adapts it under a prior, so a small set moves it less than a large one.
"""

import json
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from postkws.combine.derived import select_columns
from postkws.combine.evidence import Evidence
from postkws.combine.normalize import raise_to_threshold
from postkws.hits import BETA, HitList
from postkws.store import DEFAULTS_DIR

FORMAT_VERSION = 1
_HIDDEN_UNITS = 12
_MAX_ITERATIONS = 150
_MAX_DEVIATIONS = 6.0
# Occurrences added to each keyword's expected count, and the least probability of a YES. With
# these, even the best hit of a keyword that never occurs needs some real evidence.
_EXTRA_OCCURRENCES = 0.1
_MIN_YES_PROBABILITY = 0.03


@dataclass(frozen=True, eq=False)
class Calibration:
    names: tuple[str, ...]
    mean: np.ndarray
    deviation: np.ndarray
    weights: np.ndarray

    @classmethod
    def untrained(cls, names: Sequence[str], table: np.ndarray) -> "Calibration":
        """Return zero weights, with the standardisation of a table of hits by ``names``."""
        size = (len(names) + 1) * (_HIDDEN_UNITS + 1) + _HIDDEN_UNITS
        return cls(tuple(names), table.mean(axis=0), table.std(axis=0) + 1e-3, np.zeros(size))

    @classmethod
    def default(cls, with_lattice: bool, is_transcript: bool = False) -> "Calibration":
        """Return the model that ships for no ``L``, for lattices, or for a transcript as ``L``."""
        return cls.read(DEFAULTS_DIR / default_file(with_lattice, is_transcript))

    @classmethod
    def of_ctc(cls) -> "Calibration":
        """Return the model that ships for the search of any CTC recogniser."""
        return cls.read(DEFAULTS_DIR / "ctc.json")

    @classmethod
    def read(cls, path: Path) -> "Calibration":
        """Read what ``write`` wrote."""
        fields = json.loads(path.read_bytes())
        arrays = (np.array(fields[name]) for name in ("mean", "deviation", "weights"))
        return cls(tuple(fields["names"]), *arrays)

    @property
    def judges_guesses(self) -> bool:
        """Whether it was fitted on hits of weighted guesses and of words with a wrong sound."""
        return "guess_weight" in self.names

    def write(self, path: Path) -> None:
        """Write the model as JSON, rounded to five decimals."""
        arrays = {
            n: getattr(self, n).astype(float).round(5).tolist()
            for n in ("mean", "deviation", "weights")
        }
        path.write_text(
            json.dumps({"format_version": FORMAT_VERSION, "names": self.names, **arrays}) + "\n"
        )

    def probabilities(self, evidence: Evidence) -> HitList:
        """Return the hits in their order, each scored by the probability that it is right."""
        return evidence.hits.with_scores(self.judge(evidence.names, evidence.table))

    def judge(self, names: Sequence[str], table: np.ndarray) -> np.ndarray:
        """Return the probability of each row of a table of hits by ``names``."""
        columns = select_columns(names, table, self.names)
        return _sigmoid(_forward(self.weights, self._inputs(columns))[1])

    def extended(self, all_names: Sequence[str], table: np.ndarray) -> "Calibration":
        """Return the same model, with zero weights on a table's columns that it did not know."""
        names = [name for name in all_names if name not in self.names]
        columns = (
            select_columns(all_names, table, names) if len(table) else np.zeros((1, len(names)))
        )
        added = Calibration.untrained(names, columns)
        at, width = len(self.names) * (_HIDDEN_UNITS + 1), len(names) * (_HIDDEN_UNITS + 1)
        return Calibration(
            (*self.names, *names),
            np.append(self.mean, added.mean),
            np.append(self.deviation, added.deviation),
            np.insert(self.weights, at, np.zeros(width)),
        )

    def fitted(
        self,
        table: np.ndarray,
        is_correct: np.ndarray,
        stiffness: float,
        counts: np.ndarray | float = 1.0,
        offsets: np.ndarray | float = 0.0,
    ) -> "Calibration":
        """Return the likeliest model under a Gaussian prior of this precision around this one.

        Args:
            counts: how many hits each row stands for.
            offsets: what will be added to each row's log odds.
        """
        from scipy.optimize import minimize  # slow to import

        inputs = self._inputs(table)

        def objective(weights: np.ndarray) -> tuple[float, np.ndarray]:
            loss, gradient = cross_entropy(weights, inputs, is_correct, counts, offsets)
            shift = weights - self.weights
            return loss + stiffness / 2 * shift @ shift, gradient + stiffness * shift

        start = self.weights
        if not start.any():  # hidden units that start alike would stay alike
            start = np.random.default_rng(0).normal(0, 0.1, len(start))
        result = minimize(
            objective, start, jac=True, method="L-BFGS-B", options={"maxiter": _MAX_ITERATIONS}
        )
        return replace(self, weights=result.x)

    def _inputs(self, table: np.ndarray) -> np.ndarray:
        standard = ((table - self.mean) / self.deviation).clip(-_MAX_DEVIATIONS, _MAX_DEVIATIONS)
        return np.column_stack([standard, np.ones(len(table))]).astype(np.float32)


def default_file(with_lattice: bool, is_transcript: bool) -> str:
    """Return the file name of a model that ships."""
    if not with_lattice:
        return "best_nolattice.json"
    return "best_transcript.json" if is_transcript else "best.json"


def decision_scores(probabilities: HitList, num_trials: float) -> HitList:
    """Rescale probabilities so that 0.5 is where a YES starts to raise the expected TWV.

    A right YES gains 1 / (1 + N), where N is the keyword's other occurrences. A wrong one costs
    BETA / num_trials, but only if N > 0, as TWV leaves out keywords that never occur. With N
    Poisson, a YES pays when its odds exceed that cost times the mean of N.
    """
    score, keyword = probabilities.score, probabilities.keyword
    others = np.bincount(keyword, score, len(probabilities.kwids))[keyword] - score
    odds = BETA / max(1, num_trials) * (others + _EXTRA_OCCURRENCES)
    thresholds = (odds / (1 + odds)).clip(min=_MIN_YES_PROBABILITY)
    return probabilities.with_scores(raise_to_threshold(score, thresholds))


def cross_entropy(
    weights: np.ndarray,
    inputs: np.ndarray,
    is_correct: np.ndarray,
    counts: np.ndarray | float = 1.0,
    offsets: np.ndarray | float = 0.0,
) -> tuple[float, np.ndarray]:
    """Return the summed loss and its gradient."""
    hidden, logits = _forward(weights, inputs)
    logits = logits + offsets
    errors = (counts * (_sigmoid(logits) - is_correct)).astype(inputs.dtype)
    gradients = (1 - hidden * hidden) * weights[-_HIDDEN_UNITS:].astype(inputs.dtype)
    first_layer = inputs.T @ np.column_stack([gradients * errors[:, None], errors])
    loss = (counts * (np.logaddexp(0, logits) - is_correct * logits)).sum(dtype=float)
    return float(loss), np.append(first_layer, hidden.T @ errors).astype(float)


def _forward(weights: np.ndarray, inputs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    weights = weights.astype(inputs.dtype)
    sums = inputs @ weights[:-_HIDDEN_UNITS].reshape(-1, _HIDDEN_UNITS + 1)
    hidden = np.tanh(sums[:, :-1])
    return hidden, sums[:, -1] + hidden @ weights[-_HIDDEN_UNITS:]


def _sigmoid(logits: np.ndarray) -> np.ndarray:
    return np.exp(-np.logaddexp(0, -logits.astype(float)))
