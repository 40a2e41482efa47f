import itertools
import math

import numpy as np
import pytest

from postkws.acoustic.unit_stats import step_scores
from postkws.search.lattice.decode import DecodeOptions, Decoder
from postkws.search.lattice.graph import decoding_graph
from postkws.search.lattice.lattices import NO_WORD, path_costs
from postkws.search.lattice.ngram import BOUNDARY, UNKNOWN, NgramModel
from postkws.search.lattice.occurrences import PhraseTree
from postkws.search.lattice.proxies import ProxyFinder
from postkws.search.lattice.tokens import DecodingGraph, decode_states
from tests.helpers import best_path, sausage, spoken

WORDS = [[[1, 2]], [[3]], [[1, 2]], [[2, 1], [2, 3, 1]]]  # ab, c, a homophone of ab, ba or bca


def search(arcs, *phrases, num_words=4):
    tree = PhraseTree([(words, index, 1.0) for index, words in enumerate(phrases)], num_words)
    found = tree.search(arcs, path_costs(arcs, 1.0), max_pause_frames=50)
    return np.column_stack([found[name] for name in ("keyword", "start", "end", "score")])


@pytest.fixture
def decoder(tmp_path):
    model = NgramModel([[0, 1], [0, 1, 3], [0]], len(WORDS), 2)
    decoding_graph(WORDS, model, num_units=4, silence=0).write(tmp_path / "graph.fst")
    return Decoder(tmp_path / "graph.fst", len(WORDS), DecodeOptions())


@pytest.mark.parametrize("order", [1, 2, 3])
def test_each_history_has_a_proper_distribution(order):
    sentences = np.random.default_rng(0).choice([0, 1, 2, UNKNOWN], (30, 5)).tolist()
    model = NgramModel(sentences, 5, order)
    for history in [*model.seen, (4, 4)]:
        assert sum(
            model.probability(history, word) for word in (BOUNDARY, *range(5))
        ) == pytest.approx(1)


def test_kneser_ney_prefers_the_word_with_more_contexts():
    model = NgramModel([[0, 1]] * 9 + [[0, 2], [3, 2], [4, 2]], 6, 2)
    assert model.probability((5,), 2) > model.probability((5,), 1)


def test_decoding_gives_words_with_their_times_and_keeps_homophones(decoder):
    arcs = decoder.decode(step_scores(spoken("_abc_bca_", 6), 3, np.zeros(4)))
    assert [(a["word"], a["start"], a["end"]) for a in best_path(arcs, 0.7)] == [
        (0, 2, 6),
        (1, 6, 8),
        (3, 10, 16),
    ]
    first, homophone, phrase = search(arcs, [0], [2], [1, 3])[:, 3]
    assert first + homophone == pytest.approx(1, abs=0.01)
    assert first > homophone > 0
    assert phrase > 0.9


def test_near_uniform_posteriors_decode_and_a_word_among_them_is_found(decoder):
    flat = np.random.default_rng(0).dirichlet(np.full(4, 50), 300)
    arcs = decoder.decode(step_scores(np.vstack([flat, spoken("_c_", 9), flat]), 3, np.zeros(4)))
    best = search(arcs, [1])[0]
    assert best[1:].tolist() == pytest.approx([103, 106, 1], abs=0.02)


@pytest.mark.parametrize("seed", range(5))
def test_posteriors_equal_sums_over_all_paths(seed):
    rng = np.random.default_rng(seed)
    slots = [
        [(word, float(np.float32(rng.random()))) for word in words]
        for words in ([0, 1], [NO_WORD, 2], [1, 3], [0, 3])
    ]
    phrases = [[0, 1], [2], [1, 2, 3, 0], [0, 0]]
    expected, total = np.zeros(len(phrases)), 0.0
    for path in itertools.product(*slots):
        weight = math.exp(-sum(cost for _, cost in path))
        text = "".join(str(word) for word, _ in path if word != NO_WORD)
        expected += [weight * ("".join(map(str, phrase)) in text) for phrase in phrases]
        total += weight
    found = search(sausage(slots), *phrases)
    np.testing.assert_allclose(
        np.bincount(found[:, 0].astype(int), found[:, 3], 4), expected / total
    )


def test_phrase_spans_a_short_pause_but_not_a_long_one():
    slots = [[(0, 0)], [(NO_WORD, 0)], [(1, 0)]]
    assert search(sausage(slots, 50), [0, 1]).tolist() == [[0, 0, 150, 1]]
    assert not len(search(sausage(slots, 51), [0, 1]))


def test_a_long_dense_lattice_is_searched_without_listing_its_paths():
    slots = [[(word, 0.0) for word in (NO_WORD, *range(20))]] * 2000 + [[(20, 0.0)]]
    found = search(sausage(slots), [20], list(range(12)), num_words=21)
    np.testing.assert_allclose(found, [[0, 20_000, 20_010, 1]])


def test_proxies_equal_a_search_of_all_word_strings():
    costs = np.float64(np.random.default_rng(0).integers(4, 12, (4, 4)) / 4)
    np.fill_diagonal(costs, 0)

    def edit_cost(said, heard):
        if not said or not heard:
            return 3.0 * (len(said) + len(heard))
        gaps = 3.0 + min(edit_cost(said[1:], heard), edit_cost(said, heard[1:]))
        return min(gaps, costs[said[0], heard[0]] + edit_cost(said[1:], heard[1:]))

    keyword, expected = [1, 2, 3, 3], {}
    for length in (1, 2, 3, 4):
        for words in itertools.product(range(4), repeat=length):
            readings = itertools.product(*(WORDS[word] for word in words))
            least = min(edit_cost(keyword, [u for w in reading for u in w]) for reading in readings)
            expected[words] = least + 0.5 * length
    found = ProxyFinder(dict(enumerate(WORDS)), costs).find(keyword, beam=3.0, count=1000)
    best = min(expected.values())
    assert {words: cost for cost, words in found} == {
        w: c for w, c in expected.items() if c <= best + 3.0
    }


@pytest.mark.parametrize("seed", range(3))
def test_lattice_of_states_is_that_of_kaldis_decoder(decoder, tmp_path, seed):
    import kaldi_decoder  # after pynini, which would otherwise abort on its errors
    import kaldifst

    scores = np.log(np.random.default_rng(seed).dirichlet(np.full(4, 0.3), 40) + 1e-4).astype("f4")
    fst = kaldifst.StdVectorFst.read(str(tmp_path / "graph.fst"))
    kaldi = kaldi_decoder.LatticeSimpleDecoder(fst, kaldi_decoder.LatticeSimpleDecoderConfig(50, 5))
    kaldi.decode(kaldi_decoder.DecodableCtc(scores))
    lines = map(str.split, str(kaldi.get_raw_lattice()[1]).splitlines())
    arcs = ([*fields, "0,0"] for fields in lines if len(fields) > 3)
    expected = sorted((int(arc[3]), float(arc[4].split(",")[1])) for arc in arcs)
    links, costs = decode_states(DecodingGraph.read(tmp_path / "graph.fst"), -scores, 50, 5, 999)
    found = zip(links[:, 3].tolist(), costs[:, 1].tolist(), strict=True)
    assert np.allclose(sorted(arc for arc in found if arc[0] >= 0), expected, atol=1e-3)


def test_the_cap_bounds_the_lattice_of_noise(decoder, tmp_path):
    graph = DecodingGraph.read(tmp_path / "graph.fst")
    costs = np.random.default_rng(0).random((200, 4), np.float32)
    wide, capped = (len(decode_states(graph, costs, 50, 50, cap)[0]) for cap in (999, 6))
    assert 200 < capped < wide / 2
