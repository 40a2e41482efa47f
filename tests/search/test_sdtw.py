from functools import partial

import numpy as np
import pytest

from postkws.combine.normalize import run_normalize
from postkws.hits import NO_LIMIT, HitList, hit_limit
from postkws.jobs.launch import Runner
from postkws.lexicon.keywords import prepare_keywords
from postkws.query.distances import log_cosine
from postkws.query.queries import Query, QuerySet
from postkws.search import windows
from postkws.search.dtw import search as sdtw
from postkws.search.dtw.lanes import Extent, Stream, workspace
from postkws.search.dtw.picking import best_of_excerpts
from postkws.search.dtw.search import SdtwOptions, search_sdtw
from postkws.search.dtw.segmental import BAND_FRAMES, Segments
from postkws.search.dtw.vectors import LANES
from postkws.search.spans import SPAN, best_disjoint
from tests.helpers import rows_of, run, spoken, store_posteriors, write
from tests.search.slow_sdtw import algorithm_1, recursive_search

ABC = QuerySet(
    ("abc",), np.eye(4, dtype=np.float32), [Query(0, np.array([1, 2, 3]), np.full(3, 7))]
)
STRICT = SdtwOptions(min_score=0.5)


def kernel_hits(tables, query, floor, max_hits=10_000):
    extents = [Extent(table.shape[1], 0, table.shape[1]) for table in tables]
    ((_, found),) = Stream(extents, tables, len(tables[0])).search([query], [floor], max_hits)
    return found[["document", "start", "end", "score"]].tolist()


def slow_hits(tables, query, floor):
    return [(i, *hit) for i, t in enumerate(tables) for hit in recursive_search(t[query], floor)]


def test_slow_search_agrees_with_a_table_worked_by_hand():
    a, length, b = algorithm_1(np.array([[1.0, 0.0, 4.0], [3.0, 2.0, 0.0]]))
    assert a[1].tolist() == [4, 2, 0]
    assert length[1].tolist() == [2, 2, 2]
    assert b[1].tolist() == [0, 1, 1]


@pytest.mark.parametrize("seed", range(40))
def test_kernel_equals_algorithm_1_with_its_recursion(seed):
    # Eighths make the sums exact, so that even the many ties must fall the same way.
    rng = np.random.default_rng(seed)
    lengths = rng.choice([0, 1, 4, 5, 6, 31, 32, 33, 64, 150, 300], rng.integers(1, 5))
    tables = [np.float32(rng.integers(0, 24, (4, n)).repeat(2, axis=1)[:, :n] / 8) for n in lengths]
    query = rng.integers(0, 4, rng.integers(1, 5)).repeat(rng.integers(1, 4))
    floor = rng.choice([-0.5, 0.0, 0.25])
    assert sorted(kernel_hits(tables, query, floor)) == slow_hits(tables, query, floor)


def test_more_places_to_mend_than_lanes():
    rng, query = np.random.default_rng(0), np.array([0, 0, 2, 1, 1, 0])
    tables = [np.float32(rng.integers(0, 24, (3, n)) / 8) for n in rng.integers(0, 110, 3 * LANES)]
    assert sorted(kernel_hits(tables, query, 0.0)) == slow_hits(tables, query, 0.0)


def test_the_second_pass_finds_the_best_hit_of_each_excerpt():
    rng, query = np.random.default_rng(0), np.array([0, 0, 2, 1, 1, 0])
    table = np.float32(rng.integers(0, 24, (3, 400)) / 8)
    starts, lengths = rng.integers(0, 300, 40), np.append(rng.integers(6, 100, 39), 5)
    best = best_of_excerpts(table, query, starts, lengths, workspace(len(query)))
    for row, start, length in zip(best[:-1], starts, lengths, strict=False):
        a, steps, b = algorithm_1(table[query, start : start + length])
        scores = 1 - np.float32(a[-1]) / np.float32(steps[-1])
        assert row.tolist() == [scores.max(), b[-1, scores.argmax()], scores.argmax() + 1]
    assert best[-1, 0] == -np.inf


@pytest.mark.parametrize("seed", range(5))
def test_queries_that_share_rows_give_the_hits_of_each_alone(seed):
    rng = np.random.default_rng(seed)
    tables = [np.float32(rng.integers(0, 24, (2, n)) / 8) for n in (700, 5, 90)]
    queries = [
        rng.integers(0, 2, rng.integers(1, 9)).repeat(rng.choice([1, 4, 4])) for _ in range(80)
    ]
    queries += [np.zeros(n, int) for n in range(1, 60, 4)]
    stream = Stream([Extent(t.shape[1], 0, t.shape[1]) for t in tables], tables, 2)
    together = dict(stream.search(queries, [-0.5] * len(queries), 50))
    for number, query in enumerate(queries):
        np.testing.assert_array_equal(together[number], dict(stream.search([query], [-0.5], 50))[0])


def test_kernel_equals_algorithm_1_on_log_cosine_distances():
    rng = np.random.default_rng(0)
    tables = [log_cosine(np.eye(5), rng.dirichlet(np.full(5, 0.3), 400)).astype(np.float32)]
    query = np.array([0, 1, 2, 3, 1, 4])
    expected = slow_hits(tables, query, 0.3)
    assert len(expected) > 10
    np.testing.assert_allclose(sorted(kernel_hits(tables, query, 0.3)), expected, atol=1e-5)


def test_a_limit_on_hits_acts_as_a_higher_threshold():
    rng = np.random.default_rng(1)
    tables, query = [np.float32(rng.integers(0, 4096, (3, 200)) / 1024)], np.array([0, 1, 2, 0])
    expected = slow_hits(tables, query, 0.0)
    assert len(expected) > 3
    assert sorted(kernel_hits(tables, query, -5, len(expected))) == expected


def test_log_cosine_follows_equation_2_and_floors_zero():
    costs = log_cosine(np.array([[1.0, 0.0]]), np.array([[0.6, 0.8], [0.0, 1.0], [0.0, 0.0]]))
    np.testing.assert_allclose(costs, [[-np.log(0.6), -np.log(1e-5), -np.log(1e-5)]])


def test_same_keyword_twice_in_a_row_gives_two_hits(tmp_path):
    hits = search_sdtw(store_posteriors(tmp_path, {"u": spoken("_abcabc_")}), ABC, STRICT)
    np.testing.assert_allclose(hits.start_s + hits.duration_s / 2, [0.175, 0.385], atol=0.04)


def test_short_and_silent_utterances_give_no_hit(tmp_path):
    matrices = {"empty": np.zeros((0, 0)), "one": spoken("a", 1), "short": spoken("abc", 6)}
    matrices |= {"silent": spoken("_", 500), "zeros": np.zeros((100, 4))}
    assert len(search_sdtw(store_posteriors(tmp_path, matrices), ABC, SdtwOptions())) == 0


@pytest.mark.parametrize("shift_s", [0.01, 0.02, 0.03, 0.04])
def test_hits_at_both_edges_get_seconds_of_the_recording(tmp_path, shift_s):
    frames = np.vstack([spoken("abc", 1), spoken("_", 94), spoken("abc", 1)])
    write(tmp_path / "in/segments", f"u rec 100 {100 + 100 * shift_s}\n")
    posteriors = store_posteriors(
        tmp_path, {"u": frames}, data=tmp_path / "in", frame_shift_s=shift_s
    )
    hits = search_sdtw(posteriors, ABC, STRICT)
    assert hits.tracks[0].file == "rec"
    np.testing.assert_allclose(hits.start_s, [100, 100 + 97 * shift_s])
    np.testing.assert_allclose(hits.duration_s, 3 * shift_s, atol=0.0011)
    assert hits.end_s.max() <= 100 + 100 * shift_s


def test_windows_and_batches_lose_no_hit_at_a_seam(tmp_path, monkeypatch):
    rng = np.random.default_rng(0)
    clean = spoken("".join(rng.choice(["abc", "_", "cb", "ba"], 400)), 5)
    noisy = 0.8 * clean + 0.2 * rng.dirichlet(np.ones(4), len(clean))
    posteriors = store_posteriors(tmp_path, {"long": noisy})
    options = SdtwOptions(min_score=0.5, max_hits=1000)
    whole = rows_of(search_sdtw(posteriors, ABC, options))
    monkeypatch.setattr(
        sdtw, "cut_windows", partial(windows.cut_windows, own_frames=97, margin=150)
    )
    monkeypatch.setattr(sdtw, "_BATCH_CELLS", 10_000)
    assert len(whole) > 80
    assert rows_of(search_sdtw(posteriors, ABC, options)) == whole


def test_overlapping_readings_keep_only_the_better_hit():
    spans = np.array(
        [(0, 0, 0, 10, 0.5), (0, 0, 8, 20, 0.9), (0, 0, 20, 30, 0.1), (1, 0, 0, 10, 0.2)], SPAN
    )
    assert best_disjoint(spans, 5)["score"].tolist() == [0.9, 0.1, 0.2]
    assert best_disjoint(spans, 1)["score"].tolist() == [0.9, 0.2]


@pytest.mark.parametrize("mode", ["fast", "segmental"])
def test_other_modes_find_the_hits_of_the_exact_one(tmp_path, mode):
    rng = np.random.default_rng(0)
    texts = ["".join(rng.choice(["_abc___", "_cb_", "_ba_"], n)) + "_" for n in (0, 1, 9, 30)]
    clean = [spoken(text) for text in [*texts, "abc"]]
    noisy = {
        f"u{n}": 0.8 * c + 0.2 * rng.dirichlet(np.ones(4), len(c)) for n, c in enumerate(clean)
    }
    posteriors = store_posteriors(tmp_path, noisy)
    exact, other = (
        sorted(rows_of(search_sdtw(posteriors, ABC, SdtwOptions(0.8, 100, m))))
        for m in ("exact", mode)
    )
    assert len(exact) == len(other) > 8
    for one, two in zip(exact, other, strict=True):
        assert one[1] == two[1]
        assert one[2:] == pytest.approx(two[2:], abs=0.2 if mode == "segmental" else 0.02)


def test_segmental_scores_equal_a_plain_banded_dtw():
    table, query = (
        np.random.default_rng(0).random((3, 200), np.float32),
        np.array([0, 0, 1, 2, 2, 1]),
    )

    def least(row, cell, first):
        if not 0 <= cell < BAND_FRAMES or first + row + cell >= 200:
            return np.inf
        before = min(least(row - 1, cell + step, first) for step in (-1, 0, 1)) if row else 0
        return before + table[query[row], first + row + cell]

    ((_, found),) = Segments([Extent(200, 0, 200)], [table], 3).search([query], [-1], 100)
    assert len(found) > 2
    for start, score in found[found["start"] > 0][["start", "score"]]:
        first = int(start) - BAND_FRAMES // 2
        assert score == pytest.approx(
            1 - min(least(5, cell, first) for cell in range(BAND_FRAMES)) / 6
        )


@pytest.mark.parametrize("method", ["plain_sto", "lin"])
def test_cutting_the_tails_of_a_long_list_changes_no_score_that_stays(
    tmp_path, monkeypatch, method
):
    frames = np.random.default_rng(0).dirichlet(np.ones(4), 20_000)
    posteriors = store_posteriors(tmp_path, {"u": frames})
    keywords = write(tmp_path / "keywords.txt", "ab\nabcabcabcabcabcabcabc\n")
    prepare_keywords(
        keywords, tmp_path / "lang", tmp_path / "kw", num_guesses=1, language="", encoding=""
    )
    exp = tmp_path / "lang", tmp_path / "posteriors"
    run("steps/align.py", tmp_path / "data", *exp, tmp_path / "ali")
    run("steps/compute_unit_stats.py", exp[1], tmp_path / "ali", tmp_path / "stats")
    run("steps/make_queries.py", tmp_path / "kw", tmp_path / "stats", tmp_path / "queries")
    lists = []
    for name, most in (("whole", 10**6), ("cut", 700)):
        monkeypatch.setattr(sdtw, "_WHOLE_LIST_HITS", most)
        options = sdtw.SdtwOptions(0.0, NO_LIMIT)
        sdtw.run_sdtw(
            tmp_path / "queries", posteriors.stored.path, tmp_path / name, options, Runner()
        )
        run_normalize(tmp_path / name, tmp_path / name / "normalized", method, 0, None)
        lists.append(rows_of(HitList.load(tmp_path / name / "normalized")))
    whole, cut = lists
    long_word = [row for row in whole if row[0] == "KW-0002"]
    assert 0 < len(long_word) < 300 < 1000 < len(whole)
    assert cut == whole[: len(cut) - len(long_word)] + long_word
    assert 650 < len(cut) <= 700


def test_the_limit_on_hits_grows_with_the_hours():
    assert [hit_limit(3600 * hours) for hours in (0.1, 3, 10, 75)] == [100, 100, 300, 2250]
