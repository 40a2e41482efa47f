import numpy as np

from postkws.acoustic.importing.alignments import import_alignments
from postkws.acoustic.unit_stats import UnitStats, compute_unit_stats
from postkws.lexicon.keywords import PronouncedKeyword
from postkws.query.queries import QueryOptions, build_queries
from tests.helpers import store_posteriors, write_alignments

UNITS = ["SIL", "a", "b", "c"]
STATS = UnitStats(np.full((4, 4), 0.25), np.array([40, 3.4, 5.6, 4]), np.ones(4))


def build(*words, shift_s=0.01, **options):
    pronunciations = tuple(tuple(map(tuple, word)) for word in words)
    keyword = PronouncedKeyword("k", ("w",) * len(words), pronunciations, 0)
    return build_queries([keyword], UNITS, STATS, shift_s, QueryOptions(**options))


def test_unit_statistics_of_a_worked_example(tmp_path):
    frames = [[0, 1, 0, 0], [0, 0.5, 0.5, 0], [0, 0, 1, 0], [0.3, 0.6, 0.1, 0]]
    posteriors = store_posteriors(tmp_path, {"u": np.array(frames)}).stored.path
    alignments = str(write_alignments(tmp_path / "ali.ark", {"u": [2, 2, 3, 2]}))
    import_alignments(
        alignments, posteriors, tmp_path / "lang", tmp_path / "ali", phones=tmp_path / "phones.txt"
    )
    compute_unit_stats(posteriors, tmp_path / "ali", tmp_path / "stats")
    stats = UnitStats.load(tmp_path / "stats")
    np.testing.assert_allclose(stats.average_posterior[1], [0.1, 0.7, 0.2, 0], atol=1e-6)
    assert stats.average_posterior[3].tolist() == [0, 0, 0, 1]
    assert stats.average_frames[1:3].tolist() == [1.5, 1]


def test_binary_query_keeps_its_duration_at_any_frame_shift():
    queries, _ = build(["ab"])
    assert queries.queries[0].frames.tolist() == [1] * 7 + [2] * 7
    assert (queries.vectors == np.eye(4)).all()
    assert build(["ab"], shift_s=0.03)[0].queries[0].frames.tolist() == [1, 1, 2, 2]


def test_average_query_uses_average_vectors_and_durations():
    queries, _ = build(["ab"], kind="avg")
    assert queries.queries[0].durations.tolist() == [3, 6]
    assert (queries.vectors == 0.25).all()


def test_phrase_has_every_pronunciation_with_and_without_a_pause():
    rows = [query.rows.tolist() for query in build(["a", "b"], ["c"])[0].queries]
    assert rows == [[1, 3], [2, 3], [1, 0, 3], [2, 0, 3]]
    assert len(build(["a", "b"], ["c"], optional_silence=False)[0].queries) == 2


def test_readings_are_capped_with_a_warning(caplog):
    assert len(build(*[["a", "b"]] * 40)[0].queries) == 64
    assert "only the first 64" in caplog.text


def test_phone_that_the_posteriors_lack_is_given_as_the_reason():
    assert build(["axb"])[1] == {"k": "the posteriors have no phone 'x'"}
