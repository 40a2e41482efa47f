"""Evidence that is worked out from other evidence, and so is never stored."""

from collections.abc import Callable, Sequence

import numpy as np

from postkws.hits import HitList

LATTICE = "lattice"
REPEAT_EVIDENCE = ("said_nearby", "said_elsewhere")
# Another hit counts 1/e as much when it is this far away.
_NEARBY_S = 80.0
_SLACK = 1e-3


def _log_word_posterior(odds: np.ndarray, text_probability: np.ndarray) -> np.ndarray:
    return -np.logaddexp(0, -odds - text_probability)


# A log hides the difference between likely and certain, which is where decisions are made, so the
# calibration also gets each posterior on other scales. Each row names what it is made from.
_RESCALED: dict[str, tuple[tuple[str, ...], Callable[..., np.ndarray]]] = {
    "word_posterior": (("odds", "text_probability"), lambda *a: np.exp(_log_word_posterior(*a))),
    "log_word_posterior": (("odds", "text_probability"), _log_word_posterior),
    "lattice_posterior": ((LATTICE,), np.exp),
    "lattice_support": ((LATTICE,), lambda log: np.log(np.exp(log) + _SLACK)),
    "lattice_doubt": ((LATTICE,), lambda log: np.log(1 + _SLACK - np.exp(log.clip(max=0)))),
}


def with_rescaled(names: Sequence[str]) -> list[str]:
    """Return the names, and then those that ``select_columns`` can work out from them."""
    return [*names, *(name for name, (parts, _) in _RESCALED.items() if {*parts} <= {*names})]


def select_columns(names: Sequence[str], table: np.ndarray, wanted: Sequence[str]) -> np.ndarray:
    """Return hits by ``wanted``, given hits by ``names``; raise ValueError if one cannot be had."""
    result = np.empty((len(table), len(wanted)), table.dtype)
    for at, name in enumerate(wanted):
        if name in _RESCALED and name not in names:
            parts, rescale = _RESCALED[name]
            result[:, at] = rescale(*select_columns(names, table, parts).T)
        else:
            result[:, at] = table[:, names.index(name)]
    return result


def repeats(hits: HitList, beliefs: np.ndarray) -> np.ndarray:
    """Return hits by REPEAT_EVIDENCE: the most belief, from 0 to 1, in another hit of the keyword.

    People repeat the words of their topic. Recordings count as lying end to end in the order of
    their names, which keeps together the utterances of a talk that are stored one a file.
    """
    lengths_s = np.zeros(len(hits.tracks))
    np.maximum.at(lengths_s, hits.track, hits.end_s)
    order = sorted(range(len(hits.tracks)), key=hits.tracks.__getitem__)
    starts_s = np.empty(len(order))
    starts_s[order] = np.cumsum(lengths_s[order]) - lengths_s[order]
    times_s, logs = starts_s[hits.track] + hits.start_s, np.log(beliefs.clip(min=1e-30))
    table = np.zeros((len(hits), len(REPEAT_EVIDENCE)))
    for rows in hits.rows_by_keyword():
        rows = rows[np.argsort(times_s[rows], kind="stable")]
        for column, reach_s in enumerate((_NEARBY_S, np.inf)):
            places = times_s[rows] / reach_s
            before = _best_before(logs[rows], places)
            after = _best_before(logs[rows][::-1], -places[::-1])[::-1]
            table[rows, column] = np.exp(np.maximum(before, after))
    return table


def _best_before(logs: np.ndarray, places: np.ndarray) -> np.ndarray:
    """Return the most that any earlier value is worth at each place, less its distance."""
    return np.append(-np.inf, np.maximum.accumulate(logs + places))[:-1] - places
