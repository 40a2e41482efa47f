"""Measures that count every occurrence alike, whatever its keyword.

OCC is equation 11 of Tejedor et al. (2008). The detection and false alarm rates, FOM and EER are
those of section 4.1 of "Fast Keyword Spotting in Telephone Speech".
"""

from typing import Any

import numpy as np

from postkws.scoring.curves import MAX_FALSE_ALARMS_PER_HOUR

# NIST's cost of a false alarm, against the value of a hit.
FALSE_ALARM_COST = 0.1
_ROC_POINTS_PER_FALSE_ALARM = 4


def occurrence_value(num_correct: Any, num_false: Any, num_targets: Any) -> Any:
    """Return OCC for counts, or for arrays of them; 1 is best."""
    return (num_correct - FALSE_ALARM_COST * num_false) / num_targets


class Tradeoff:
    """The counts of correct hits and false alarms at each falling threshold, from none on."""

    def __init__(
        self, score: np.ndarray, is_correct: np.ndarray, num_targets: int, keyword_hours: float
    ) -> None:
        order = np.argsort(-score, kind="stable")
        ends = np.flatnonzero(np.diff(score[order], append=-np.inf))
        self.thresholds = np.append(np.inf, score[order][ends])
        self._correct = np.append(0, np.cumsum(is_correct[order])[ends])
        self._false = np.append(0, ends + 1) - self._correct
        self._num_targets, self._keyword_hours = num_targets, keyword_hours

    @property
    def occurrence_values(self) -> np.ndarray:
        """OCC at each of ``thresholds``."""
        return occurrence_value(self._correct, self._false, self._num_targets)

    @property
    def false_alarm_rate(self) -> float:
        """Per keyword and hour, when every hit is accepted."""
        return float(self._false[-1] / self._keyword_hours)

    def detection_rates(self, false_alarm_rates: np.ndarray) -> np.ndarray:
        """Return the share found within these false alarms per keyword and hour."""
        allowed = false_alarm_rates * self._keyword_hours
        return self._correct[np.searchsorted(self._false, allowed, "right") - 1] / self._num_targets

    def roc(self) -> dict[str, list[float]]:
        """Return the share found at 0 to 10 false alarms per keyword and hour."""
        count = MAX_FALSE_ALARMS_PER_HOUR * _ROC_POINTS_PER_FALSE_ALARM
        rates = np.linspace(0, MAX_FALSE_ALARMS_PER_HOUR, count + 1)
        return {"false_alarms": rates.tolist(), "found": self.detection_rates(rates).tolist()}

    def figure_of_merit(self) -> float:
        """Return the mean detection rate from 0 to 10 false alarms per keyword and hour."""
        allowed = MAX_FALSE_ALARMS_PER_HOUR * self._keyword_hours
        widths = np.diff(self._false.clip(max=allowed), append=allowed)
        return float(self._correct @ widths / allowed / self._num_targets)

    def equal_error_rate(self) -> float:
        """Return the share missed where misses are as many as false alarms, or else at best."""
        accepted = self._correct + self._false
        return float(1 - np.interp(self._num_targets, accepted, self._correct) / self._num_targets)
