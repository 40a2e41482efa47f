"""Lexical access: the cost of decoding a string of units when another was said (eq. 1 to 7).

Costs and counts are tables with a row for each unit said. Their columns are the substitution of
each decoded unit, then its insertion, then its continuation, and last the deletion. An extra
decoded unit is a continuation if it repeats the one before it; equation 7 has the two swapped.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from postkws.compiled import compiled
from postkws.query.queries import QuerySet

_NUM_PASSES = 3


class Pairs(NamedTuple):
    """Strings said and strings decoded, each as (first, stop) rows into one array of units."""

    said: np.ndarray
    said_bounds: np.ndarray
    decoded: np.ndarray
    decoded_bounds: np.ndarray

    def take(self, rows: np.ndarray) -> "Pairs":
        """Return the pairs that an index array or a mask selects."""
        return self._replace(
            said_bounds=self.said_bounds[rows], decoded_bounds=self.decoded_bounds[rows]
        )


def pack(strings: Sequence[Sequence[int] | np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """Return strings end to end, and the (first, stop) of each."""
    ends = np.cumsum([0, *map(len, strings)])
    units = np.concatenate([np.empty(0), *strings]).astype(np.int32)
    return units, np.column_stack([ends[:-1], ends[1:]])


def spoken_strings(queries: QuerySet, silence: int) -> list[tuple[int, tuple[int, ...]]]:
    """Return each keyword's number with each of its strings of units, pauses left out."""
    strings = (
        (one.keyword, tuple(one.rows[one.rows != silence].tolist())) for one in queries.queries
    )
    return sorted({(keyword, units) for keyword, units in strings if units})


def edit_costs(num_units: int) -> np.ndarray:
    """Return the costs under which any error counts 1."""
    return 1 - np.eye(num_units, 3 * num_units + 1)


def train_costs(pairs: Pairs, prior_counts: np.ndarray) -> np.ndarray:
    """Return equations 1 to 4, aligning again with each estimate.

    Args:
        prior_counts: added to those found, so that nothing unseen is impossible.
    """
    costs = edit_costs(len(prior_counts))
    for _ in range(_NUM_PASSES):
        counts = count_events(*pairs, costs) + prior_counts
        costs = -np.log(counts / counts.sum(axis=1, keepdims=True))
    return costs


def accuracy(pairs: Pairs, num_units: int) -> float:
    """Return 1 less the substitutions, deletions and insertions for each unit said."""
    errors = match_costs(*pairs, edit_costs(num_units)).sum()
    return float(1 - errors / max(1, np.diff(pairs.said_bounds).sum()))


@compiled()
def cost_table(said: np.ndarray, decoded: np.ndarray, costs: np.ndarray) -> np.ndarray:
    """Return G of equation 6 for all prefixes, decoded by said.

    Units decoded before the first one said count as its insertions.
    """
    table = np.zeros((len(decoded) + 1, len(said) + 1))
    for at in range(len(said)):
        table[0, at + 1] = table[0, at] + costs[said[at], -1]
    for row in range(len(decoded)):
        extra = extra_column(decoded, row, len(costs))
        table[row + 1, 0] = table[row, 0] + costs[said[0], extra]
        for at in range(len(said)):
            table[row + 1, at + 1] = min(
                table[row, at] + costs[said[at], decoded[row]],
                table[row, at + 1] + costs[said[at], extra],
                table[row + 1, at] + costs[said[at], -1],
            )
    return table


@compiled()
def extra_column(decoded: np.ndarray, row: int, num_units: int) -> int:
    """Return the column for an extra decoded unit: its continuation or its insertion."""
    return decoded[row] + num_units * (2 if row and decoded[row] == decoded[row - 1] else 1)


@compiled()
def match_costs(
    said: np.ndarray,
    said_bounds: np.ndarray,
    decoded: np.ndarray,
    decoded_bounds: np.ndarray,
    costs: np.ndarray,
) -> np.ndarray:
    """Return the cost of each of ``Pairs``. No string said may be empty."""
    result = np.empty(len(said_bounds))
    for pair in range(len(result)):
        one = said[said_bounds[pair, 0] : said_bounds[pair, 1]]
        other = decoded[decoded_bounds[pair, 0] : decoded_bounds[pair, 1]]
        result[pair] = cost_table(one, other, costs)[-1, -1]
    return result


@compiled()
def count_events(
    said: np.ndarray,
    said_bounds: np.ndarray,
    decoded: np.ndarray,
    decoded_bounds: np.ndarray,
    costs: np.ndarray,
) -> np.ndarray:
    """Return how often each event lies on the cheapest alignments of ``Pairs``."""
    counts = np.zeros(costs.shape)
    for pair in range(len(said_bounds)):
        one = said[said_bounds[pair, 0] : said_bounds[pair, 1]]
        other = decoded[decoded_bounds[pair, 0] : decoded_bounds[pair, 1]]
        table = cost_table(one, other, costs)
        row, at = len(other), len(one)
        while row or at:
            unit, cost = one[max(0, at - 1)], table[row, at]
            if row and at and cost == table[row - 1, at - 1] + costs[unit, other[row - 1]]:
                counts[unit, other[row - 1]] += 1
                row, at = row - 1, at - 1
            elif at and cost == table[row, at - 1] + costs[unit, -1]:
                counts[unit, -1] += 1
                at -= 1
            else:
                counts[unit, extra_column(other, row - 1, len(costs))] += 1
                row -= 1
    return counts
