import numpy as np
import pytest
from scipy.stats import poisson

from postkws.acoustic.posteriorgrams import Posteriorgrams
from postkws.combine.calibration import Calibration, cross_entropy, decision_scores
from postkws.combine.evidence import Evidence
from postkws.combine.word_odds import gather_evidence
from postkws.lexicon.keywords import load_keywords
from postkws.search.word_odds import speech
from postkws.search.word_odds.background import boundary_weights, build_loops, spelling_bigram
from postkws.search.word_odds.index import OddsIndex, build_odds_index
from postkws.search.word_odds.kernels import scan, scan_tolerantly
from postkws.search.word_odds.model import OddsModel
from postkws.search.word_odds.vocabulary import Vocabulary
from tests.helpers import InProcess, hit_list, store_posteriors
from tests.toy import UNITS

LEXICON = {"ab": [[1, 2]], "b": [[2]], "aba": [[1, 2, 1]]}


@pytest.fixture
def search(posteriors_run, tmp_path):
    """Search one new recording with the models of the generated corpus."""
    sources = posteriors_run.data / "lang", posteriors_run.exp / "unit_stats"

    def run(frames, name="new"):
        posteriors = store_posteriors(tmp_path / name, {"u": frames}, UNITS, lang=sources[0])
        build_odds_index(*sources, posteriors.stored.path, tmp_path / name / "index", InProcess())
        index = OddsIndex(tmp_path / name / "index", posteriors)
        keywords = load_keywords(posteriors_run.data / "keywords")
        return gather_evidence(OddsModel(*sources), index, keywords, 100)

    return run


def test_odds_equal_a_sum_over_all_segmentations():
    rng = np.random.default_rng(0)
    likelihoods, stay = rng.random((4, 3)) + 0.1, np.array([0.8, 0.5, 0.4])
    vocabulary = Vocabulary(LEXICON, {"ab": 0.5, "b": 0.3, "aba": 0.2})
    loops = build_loops(vocabulary, spelling_bigram(vocabulary, 3, 0), 0)
    spelling = loops[0].spelling

    def fit(units, start, end):
        if not units or start == end:
            return float(not units and start == end)
        unit = units[0]
        return sum(
            (1 - stay[unit])
            * stay[unit] ** (cut - start - 1)
            * likelihoods[start:cut, unit].prod()
            * fit(units[1:], cut, end)
            for cut in range(start + 1, end + 1)
        )

    words = [([0], 0.15), ([1, 2], 0.765 * 0.5), ([2], 0.765 * 0.3), ([1, 2, 1], 0.765 * 0.2)]
    for units in (list(u) for n in range(1, 5) for u in np.ndindex(*[3] * n)):
        words.append((units, spelling[[3, *units], [*units, 3]].prod()))

    def total(start, end):
        if start == end:
            return 1.0
        return sum(
            p * fit(u, start, cut) * total(cut, end)
            for cut in range(start + 1, end + 1)
            for u, p in words
            if p
        )

    keyword = [2, 1]
    spans = [(start, end) for end in range(5) for start in range(end)]
    expected = sum(total(0, s) * fit(keyword, s, e) * total(e, 4) for s, e in spans) / total(0, 4)
    before, scale, after = np.exp(boundary_weights(loops, likelihoods, stay)).T
    steps = np.column_stack([likelihoods / scale[:, None], before, after, np.zeros((4, 3))])
    assert sum(odds for *_, odds in scan(steps, stay, np.array(keyword), 0.0)) == pytest.approx(
        expected
    )


@pytest.mark.parametrize("seed", range(3))
def test_tolerant_odds_equal_a_sum_over_all_single_errors(seed):
    rng, units = np.random.default_rng(seed), [1, 2, 0, 1, 2]
    stay, steps = rng.uniform(0.3, 0.7, 3), rng.uniform(0.5, 1.5, (9, 8))
    likeliest = steps[:, :3].max(axis=1)
    # The wrong sound as a fourth unit, which the plain scan can take.
    wider = np.column_stack([steps[:, :3], 0.3 * likeliest, steps[:, 3:]])

    def odds(string):
        return sum(peak[2] for peak in scan(wider, np.append(stay, 0.5), np.array(string), 0.0))

    wrong = [[*units[:at], 3, *units[at + 1 :]] for at in range(5)]
    extra = [[*units[:at], 3, *units[at:]] for at in range(1, 5)]
    missing = [units[:at] + units[at + 1 :] for at in range(1, 4)]
    expected = odds(units) + 0.01 * sum(map(odds, wrong + extra + missing))
    found = scan_tolerantly(steps, likeliest, stay, np.array(units), 0.0)
    assert sum(peak[2] for peak in found) == pytest.approx(expected)


def test_a_wrong_sound_does_not_swallow_the_words_before_it():
    """With no text, the background is so weak that the likeliest unit far outdoes it."""
    said = np.repeat([4] * 10 + [1, 2, 3, 1, 2], 2)
    steps = np.hstack([0.01 + 10 * np.eye(5)[said], np.ones((len(said), 5))])
    found = scan_tolerantly(
        steps, steps[:, :5].max(axis=1), np.full(5, 0.5), np.array([0, 1, 2, 3, 1, 2]), 0.0
    )
    start, end, _ = max(found, key=lambda peak: peak[2])
    assert start >= 18
    assert end == 30


def test_windows_of_a_long_recording_give_the_same_hits(search, posteriors_run, monkeypatch):
    stored = Posteriorgrams(posteriors_run.exp / "eval/posteriors")
    frames = np.concatenate([stored.read(segment) for segment in stored.segments])
    whole = search(frames, "whole")
    monkeypatch.setattr(speech, "WINDOW_STEPS", 53)
    monkeypatch.setattr(speech, "MARGIN_STEPS", 120)
    cut = search(frames, "cut")
    assert len(whole.hits) > 40
    assert sorted(zip(cut.hits.keyword, cut.hits.start_s, strict=True)) == sorted(
        zip(whole.hits.keyword, whole.hits.start_s, strict=True)
    )
    np.testing.assert_allclose(cut.hits.score, whole.hits.score, atol=1e-3)


@pytest.mark.parametrize("sound", ["silence", "noise", "flat", "zeros", "one frame", "other words"])
def test_no_yes_where_no_keyword_is_said(search, toy, sound):
    rng, size = np.random.default_rng(0), len(UNITS)
    others = [toy.posteriors(toy.sentence("u", toy.known[20:])) for _ in range(20)]
    frames = {
        "silence": np.eye(size)[np.zeros(6000, int)],
        "noise": rng.dirichlet(np.full(size, 0.5), 6000),
        "flat": np.full((6000, size), 1 / size),
        "zeros": np.zeros((600, size)),
        "one frame": np.eye(size)[:1],
        "other words": np.concatenate(others),
    }[sound]
    evidence = search(frames)
    evidence = evidence.take(
        evidence.hits.keyword < len(toy.keywords) - 1
    )  # the phrase may be said
    probabilities = Calibration.default(False).probabilities(evidence)
    assert not (decision_scores(probabilities, max(1, len(frames) / 100)).score >= 0.5).any()


def test_only_a_new_word_may_have_a_wrong_sound(search, toy):
    def hits_of(word):
        """Say it with one wrong vowel, in posteriors as sure as an encoder's."""
        wrong = word[:3] + "ae"[word[3] == "a"] + word[4:]
        odds = toy.posteriors(toy.say("u", [toy.known[20], wrong, toy.known[21]])) ** 2
        found = search(odds / odds.sum(axis=1, keepdims=True), word)
        return found.take(found.hits.keyword == toy.keywords.index(word))

    new, known = hits_of(toy.unknown[0]), hits_of(toy.known[0])
    odds, exact_odds = new.columns(["odds", "exact_odds"])[0]
    assert odds > exact_odds + 2
    assert odds > 0  # the keyword explains the speech better than all other words together
    assert not known.columns(["is_tolerant"]).any()
    assert known.hits.score.max(initial=-np.inf) < odds


def test_a_yes_is_what_raises_the_expected_twv():
    """The other hits make the keyword's count Poisson with mean 2, if 0.1 more go unfound."""
    others = [("k", "f", at, 1, 0.001) for at in range(1900)]
    counts, cost = np.arange(40), 999.9 / 3600
    chances = poisson.pmf(counts, 2)
    for probability in (0.1, 0.35, 0.365, 0.9):
        gain = (
            probability * chances @ (1 / (1 + counts))
            - (1 - probability) * chances[1:].sum() * cost
        )
        scores = decision_scores(hit_list([("k", "g", 0, 1, probability), *others]), 3600).score
        assert (scores[0] >= 0.5) == (gain > 0)


def test_gradient_of_the_calibration():
    rng = np.random.default_rng(0)
    inputs, labels = rng.normal(size=(30, 3)), rng.random(30) < 0.4
    weights = rng.normal(size=len(Calibration.untrained("ab", inputs[:, :2]).weights))
    numeric = [
        (
            cross_entropy(weights + step, inputs, labels)[0]
            - cross_entropy(weights - step, inputs, labels)[0]
        )
        / 2e-6
        for step in 1e-6 * np.eye(len(weights))
    ]
    np.testing.assert_allclose(cross_entropy(weights, inputs, labels)[1], numeric, atol=1e-5)


def test_calibration_recovers_known_probabilities(tmp_path):
    rng = np.random.default_rng(0)
    table = rng.normal(size=(20_000, 1))
    true = 1 / (1 + np.exp(1 - 2 * np.abs(table[:, 0])))
    Calibration.untrained(["x"], table).fitted(table, rng.random(len(true)) < true, 1.0).write(
        tmp_path / "c"
    )
    evidence = Evidence(hit_list([("k", "f", 0, 1, 0)] * len(true)), ("x",), table)
    assert (
        np.abs(Calibration.read(tmp_path / "c").probabilities(evidence).score - true).mean() < 0.02
    )


def test_lattice_evidence_goes_to_the_hit_that_it_overlaps():
    ours = Evidence(hit_list([("k", "f", 1, 1, 9), ("k", "f", 5, 1, 3)]), (), np.empty((2, 0)))
    lattice = hit_list([("k", "f", 5.2, 1, 0.5), ("k", "f", 8, 1, 0.9), ("k", "g", 1, 1, 0.9)])
    np.testing.assert_allclose(np.exp(ours.with_lattice(lattice).table[:, 0]), [0, 0.5], atol=1e-8)
