import numpy as np
import pytest

from postkws.acoustic.tying import Tying
from postkws.query.queries import Query, QuerySet
from postkws.search.filler.loops import FillerLoop, FillerOptions, KeywordLoop
from tests.helpers import spoken

STEP_S = 0.03


def spot(scores, keywords, tying, pieces=1, **options):
    queries = [Query(n, np.array(units), None) for n, units in enumerate(keywords)]
    fillers = FillerLoop(tying)
    loop = KeywordLoop(
        QuerySet(tuple(map(str, keywords)), None, queries), tying, STEP_S, FillerOptions(**options)
    )
    parts = np.array_split(scores.astype(np.float32), pieces)
    found = np.concatenate(
        [*(loop.advance(fillers.advance(part)) for part in parts), loop.finish()]
    )
    return sorted(map(list, found[["keyword", "start", "end", "score"]].tolist()))


def slow_scores(scores, keywords, num_units, size):
    """Equations 1 to 6 as printed, with the keywords inside the loop and nothing pruned."""
    models = [[unit] for unit in range(num_units)] + keywords
    chains = [[unit * size + state for unit in model for state in range(size)] for model in models]
    tokens = [[(-np.inf, 0)] * len(chain) for chain in chains]
    best_ends, result = [0.0], {}
    for time, frame in enumerate(scores):
        for old, chain in zip(tokens, chains, strict=True):
            sources = [(best_ends[-1], time), *old]
            for state, column in enumerate(chain):
                total, start = max(old[state], sources[state], key=lambda token: token[0])
                old[state] = total + frame[column], start
        best_ends.append(max(one[-1][0] for one in tokens))
        for number, (total, start) in enumerate(one[-1] for one in tokens[num_units:]):
            if total > -np.inf:
                own, fillers = total - best_ends[start], best_ends[-1] - best_ends[start]
                counted_s = min(STEP_S * (time + 1 - start), 0.15 + 0.075 * len(keywords[number]))
                scaled = -25 * counted_s  # the fillers' cost, after scaling
                result[number, time + 1] = start, (scaled / (scaled + own - fillers)) ** 6
    return result


@pytest.mark.parametrize("size", [1, 3])
@pytest.mark.parametrize("seed", range(3))
def test_hits_are_the_peaks_of_the_papers_equations(seed, size):
    scores = np.random.default_rng(seed).normal(0, 2, (150, 4 * size))
    keywords = [[1, 2, 3], [2, 1], [3, 1, 2, 1]]
    slow = slow_scores(scores, keywords, 4, size)
    found = spot(scores, keywords, Tying.independent(4, size), beam=1e3, min_score=1e-3)
    for number, start, end, score in found:
        assert score == pytest.approx(slow[number, end][1], rel=0.01)
        assert slow[number, end][0] <= start < end
    for number in range(len(keywords)):
        best = max(score for (own, _), (_, score) in slow.items() if own == number)
        assert max(row[3] for row in found if row[0] == number) == pytest.approx(best, rel=0.01)


@pytest.mark.parametrize("pieces", [2, 37, 400])
def test_blocks_make_no_difference(pieces):
    case = (
        np.random.default_rng(0).normal(0, 2, (300, 12)),
        [[1, 2], [3, 1, 2]],
        Tying.independent(4, 3),
    )
    assert len(whole := spot(*case)) > 10
    assert spot(*case, pieces) == whole


@pytest.mark.parametrize(
    ("letters", "expected"),
    [("abc", [(0, 9)]), ("_abcabc_", [(3, 12), (12, 21)]), ("_acb_", []), ("a", [])],
)
def test_a_perfect_match_scores_one_and_may_come_twice(letters, expected):
    scores = np.log(spoken(letters, 3) + 1e-4)
    found = spot(scores, [[1, 2, 3]], Tying.independent(4, 1), min_score=0.2)
    assert found == [[0, start, end, 1.0] for start, end in expected]


@pytest.mark.parametrize(("pause_s", "num_hits"), [(0.3, 1), (10, 0)])
def test_a_phrase_spans_a_short_pause_but_no_long_one(pause_s, num_hits):
    scores = np.log(spoken("ab" + "_" * round(pause_s / (3 * STEP_S)) + "c", 3) + 1e-4)
    assert len(spot(scores, [[1, 2, 0, 3]], Tying.independent(4, 1), min_score=0.2)) == num_hits


def test_beam_drops_a_path_that_falls_behind():
    case = np.log(spoken("_a_c_", 3) + 1e-2), [[1, 2, 3]], Tying.independent(4, 1)
    assert spot(*case, beam=20, min_score=1e-6)
    assert not spot(*case, beam=5, min_score=1e-6)


def test_inner_units_take_the_class_of_their_context():
    table = np.broadcast_to(np.array([0, 1, 2, 4])[None, :, None, None], (4, 4, 4, 1)).copy()
    table[1, 2] = 3  # b after a
    found = [
        spot(np.log(np.eye(5)[np.repeat([0, 1, b, 4, 0], 3)] + 1e-4), [[1, 2, 3]], Tying(table))
        for b in (3, 2)
    ]
    in_context, out_of_context = (max((row[3] for row in one), default=0) for one in found)
    assert in_context > 0.5 > 0.1 > out_of_context
