"""Studies of the calibration: what each kind of evidence is worth, and how well a model travels."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from postkws.combine.calibration import Calibration, decision_scores
from postkws.combine.derived import LATTICE, REPEAT_EVIDENCE, with_rescaled
from postkws.combine.evidence import UNHEARD, Evidence
from postkws.formats.nist.kwslist import Detections
from postkws.hits import HitList
from postkws.scoring.measures import judge, measure
from postkws.scoring.score import any_reference
from postkws.search.word_odds.features import TEXT_FEATURES, VARIANT_FEATURES
from postkws.search.word_odds.second_pass import UNIT_FEATURES
from postkws.tuning.calibrate import ADAPTING_STIFFNESS, FRESH_STIFFNESS, label

GROUPS = {
    "word-boundary odds against competing words": ("odds", "exact_odds"),
    "odds against a plain loop of units": ("plain_odds",),
    "second pass over each unit": UNIT_FEATURES[2:],
    "keyword length and text counts": ("length", "has_pause", *TEXT_FEATURES),
    "how the pronunciation is known": VARIANT_FEATURES[1:],
    "other hits of the keyword": REPEAT_EVIDENCE,
    "lattice posterior and other hits": (LATTICE, *REPEAT_EVIDENCE),
}


class LabelledSet:
    """The word-odds hits in a scored set of a finished experiment, such as exp/czech/dev."""

    def __init__(self, directory: Path, extra_systems: Sequence[str] = ()) -> None:
        self.reference = any_reference(directory).load()
        extra_dirs = [directory / "raw" / system for system in extra_systems]
        evidence = Evidence.load(directory / "raw/spotter", directory / "raw/L", extra_dirs)
        self.evidence, self.is_correct = label(evidence, self.reference)

    def adapt(self, model: Calibration) -> Calibration:
        """Return the model as the recipe would adapt it to this set."""
        return model.fitted(self.evidence.columns(model.names), self.is_correct, ADAPTING_STIFFNESS)

    def twvs(self, model: Calibration) -> np.ndarray:
        """Return the TWV of each keyword that occurs, at the model's own decisions."""
        return self._twvs(model.probabilities(self.evidence))

    def held_out_twvs(self, names: Sequence[str]) -> np.ndarray:
        """Return ``twvs`` of models fitted afresh, each half of the keywords on the other."""
        names = with_rescaled(names)
        table, hits = self.evidence.columns(names), self.evidence.hits
        score = np.empty(len(hits))
        for own in (hits.keyword % 2 == half for half in (0, 1)):
            model = Calibration.untrained(names, table)
            model = model.fitted(table[~own], self.is_correct[~own], FRESH_STIFFNESS)
            score[own] = model.probabilities(self.evidence.take(own)).score
        return self._twvs(hits.with_scores(score))

    def _twvs(self, probabilities: HitList) -> np.ndarray:
        hits = decision_scores(probabilities, self.reference.audio.num_trials)
        _, keywords = measure(judge(Detections.at_threshold(hits, 0.5, {}), self.reference))
        return np.array([keyword["atwv"] for keyword in keywords.values()])


def fit_afresh(sets: Sequence[LabelledSet], without: Sequence[str] = ()) -> Calibration:
    """Return a model fitted from nothing on all the sets, leaving out some evidence."""
    names = with_rescaled([name for name in sets[0].evidence.names if name not in without])
    table = np.concatenate([one.evidence.columns(names) for one in sets])
    is_correct = np.concatenate([one.is_correct for one in sets])
    return Calibration.untrained(names, table).fitted(table, is_correct, FRESH_STIFFNESS)


def variants(dev: LabelledSet, others: Sequence[LabelledSet]) -> Iterator[tuple[str, Calibration]]:
    """Yield each calibration of the ablation table, with its title; the first is the baseline."""
    yield "all evidence, fitted on dev alone", fit_afresh([dev])
    for title, names in GROUPS.items():
        yield f"without {title}", fit_afresh([dev], names)
    default = Calibration.default(True, UNHEARD in dev.evidence.names)
    yield "default model, no dev", default
    yield "default model adapted to dev", dev.adapt(default)
    if others:
        yield "fitted on other corpora alone", (foreign := fit_afresh(others))
        yield "fitted on other corpora, adapted to dev", dev.adapt(foreign)
