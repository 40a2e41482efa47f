"""The CTC posterior, against a count of all alignments."""

from itertools import groupby, product

import numpy as np
import pytest

from postkws.acoustic.ctc_records import RECORD_BYTES, dense_frames, encode, transcript
from postkws.search.ctc.kernels import lower_edit_distances, scan
from postkws.search.ctc.search import CtcFormat, CtcQuery, CtcSpeech, find_candidates
from postkws.search.word_odds.variants import OpenEnds

LABELS = "-|abc"


def spikes(text, height=0.98):
    frames = np.full((len(text), len(LABELS)), (1 - height) / (len(LABELS) - 1))
    frames[np.arange(len(text)), [LABELS.index(one) for one in text]] = height
    return frames


def expected_count(frames, word):
    """Sum, over every path, its probability times how often it writes the word."""
    total = 0.0
    for path in product(range(len(LABELS)), repeat=len(frames)):
        text = "".join(LABELS[label] for label, _ in groupby(path)).replace("-", "")
        count = text.replace("|", " ").split().count(word)
        total += count * frames[np.arange(len(frames)), path].prod() if count else 0
    return total


@pytest.mark.parametrize("word", ["a", "ab", "aa", "abc", "aba"])
def test_the_posterior_is_the_sum_over_all_alignments(word):
    frames = np.random.default_rng(len(word)).dirichlet(np.ones(len(LABELS)), 6)
    records = encode([frames], 0.02, has_delimiter=True)
    peaks = scan(records, np.array([LABELS.index(one) for one in word]), False, False)
    assert sum(peak[2] for peak in peaks) == pytest.approx(expected_count(frames, word), rel=0.05)


def found(text, word, open_ends=OpenEnds()):  # noqa: B008
    form = CtcFormat(len(LABELS), 0.02, has_delimiter=True)
    records = encode([spikes(text)], 0.02, has_delimiter=True)
    speech = CtcSpeech(records, np.zeros(1, int), np.array([len(text)]), form)
    query = CtcQuery([[LABELS.index(one) for one in word]], [1.0], open_ends)
    return sorted(
        (int(p["start"]), int(p["end"])) for p in find_candidates(speech, query) if p["score"] > 0.5
    )


def test_words_stems_and_phrases_keep_to_the_edges_of_words():
    text = "-a-b-|---a-b-c-|--c-a-b-"
    assert found(text, "ab") == [(1, 4)]
    assert found(text, "ab", OpenEnds(after=True)) == [(1, 4), (9, 12)]
    assert found(text, "ab", OpenEnds(before=True)) == [(1, 4), (20, 23)]
    assert found(text, "ab|abc") == [(1, 14)]
    assert found("-a-b-|-|-c-", "ab|c") == [(1, 10)]


def test_a_record_is_as_small_with_ten_thousand_labels_and_keeps_the_likely_ones():
    frames = np.full((3, 10_000), 1e-7)
    frames[[0, 1, 1, 2], [9_999, 300, 0, 0]] = 1, 0.6, 0.4, 1
    records = encode([frames], 0.02, has_delimiter=True)
    assert records.shape == (3, RECORD_BYTES)
    np.testing.assert_allclose(dense_frames(records, 10_000), frames, atol=0.01)
    assert transcript(records)[0].tolist() == [9_999, 300]


def test_edit_distances_are_those_of_the_plain_table():
    rng = np.random.default_rng(0)
    text, pattern = rng.integers(0, 4, 200).astype(np.uint16), rng.integers(0, 4, 9).tolist()
    column, expected = list(range(len(pattern) + 1)), []
    for label in text:
        before, column = column, [0]
        for at, own in enumerate(pattern):
            column.append(min(before[at] + (own != label), before[at + 1] + 1, column[-1] + 1))
        expected.append(column[-1])
    masks = [sum(1 << at for at, own in enumerate(pattern) if own == n) for n in range(4)]
    least = np.full(len(text), 64, np.uint8)
    lower_edit_distances(text, np.array(masks, np.uint64), len(pattern), least)
    assert least.tolist() == expected
