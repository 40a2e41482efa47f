"""Long recordings with loose transcripts, and alignments that do not fit their posteriors."""

import numpy as np
import pytest

from postkws.acoustic.align import pieces
from postkws.acoustic.align.alignments import read_alignments
from postkws.acoustic.align.forced import force_align
from postkws.acoustic.importing.alignments import import_alignments
from postkws.acoustic.importing.preflight import check_reference_times
from postkws.acoustic.unit_stats import compute_unit_stats
from postkws.errors import InputError
from postkws.formats.nist.rttm import Word, read_rttm, read_unscored
from postkws.hits import Track
from postkws.lexicon.keywords import prepare_keywords
from postkws.query.making import make_queries
from postkws.query.queries import QueryOptions
from postkws.scoring.reference import load_reference
from tests.helpers import InProcess, letter_lang, spoken, store_posteriors, write, write_alignments
from tests.toy import UNITS


def align(tmp_path, matrices, texts, units=UNITS):
    write(tmp_path / "in/text", "".join(f"{name} {text}\n" for name, text in texts.items()))
    lang = letter_lang(tmp_path, " ".join(texts.values()))
    posteriors = store_posteriors(tmp_path, matrices, units, tmp_path / "in", lang)
    force_align(tmp_path / "data", lang, posteriors.stored.path, tmp_path / "ali", InProcess())
    return posteriors


def test_a_long_recording_aligns_around_what_its_transcript_lacks(toy, tmp_path, monkeypatch):
    monkeypatch.setattr(pieces, "_BAND_STATES", 2048)  # so that the band has to move
    monkeypatch.setattr(pieces, "_STATES_BEHIND", 512)
    sentence = toy.say("u", list(map(str, toy.rng.choice(toy.known, 900))))
    kept = [*range(30, 400), *range(520, 900)]
    text = [sentence.words[at] for at in kept]
    text[100], text[600:600] = toy.unknown[0], toy.unknown * 5  # a wrong word, and words never said
    align(tmp_path, {"u": toy.posteriors(sentence)}, {"u": " ".join(text)})
    rttm = tmp_path / "ali/ref.rttm"
    true = {(sentence.words[at], round(sentence.spans[at][0], 2)) for at in kept}
    found = {(word.text, word.start_s) for word in read_rttm(rttm)}
    assert len(true & found) > 0.98 * len(true)
    assert len(found - true) < 8
    first, second, *_ = read_unscored(rttm)
    assert (first.start_s, first.end_s) == pytest.approx((0, sentence.spans[30][0]), abs=0.7)
    assert second[1:3] == pytest.approx((sentence.spans[400][0], sentence.spans[520][0]), abs=0.7)
    assert " ".join(toy.unknown) in (tmp_path / "ali/left_out.txt").read_text()
    reference = load_reference(tmp_path / "data/ecf.xml", write(tmp_path / "k", text[0]), rttm)
    assert reference.audio.num_trials == pytest.approx(sentence.duration_s * 750 / 900, rel=0.03)


def test_no_reference_is_made_up_and_our_alignments_are_read_back(tmp_path):
    matrices = {"fits": spoken("_ab_cc_a_"), "short": spoken("a", 3)}
    texts = {"fits": "ab 42 a", "short": "abc abc"}
    posteriors = align(tmp_path, matrices, texts, ("SIL", "a", "b", "c"))
    assert [word.text for word in read_rttm(tmp_path / "ali/ref.rttm")] == ["ab", "42", "a"]
    assert [gap.track.file for gap in read_unscored(tmp_path / "ali/ref.rttm")] == ["short"]
    copy = tmp_path / "copy.ark"
    copy.write_bytes((tmp_path / "ali/ali.ark").read_bytes())
    for ark, phones in ((tmp_path / "ali/ali.ark", None), (copy, tmp_path / "phones.txt")):
        import_alignments(
            f"ark:{ark}",
            posteriors.stored.path,
            tmp_path / "lang",
            tmp_path / "back",
            phones=phones,
        )
        ((_, before),), ((_, after),) = (
            read_alignments(tmp_path / n, posteriors) for n in ("ali", "back")
        )
        assert -1 in before.units
        np.testing.assert_array_equal(before.frame_units, after.frame_units)


def imported(tmp_path, frames, ids, **source):
    posteriors = store_posteriors(tmp_path, {"u": frames}, **source).stored.path
    ark = write_alignments(tmp_path / "ali.ark", {"u": ids})
    import_alignments(
        f"ark:{ark}",
        posteriors,
        tmp_path / "lang",
        tmp_path / "ali",
        phones=tmp_path / "phones.txt",
    )


def test_a_wrong_frame_shift_or_numbering_is_noticed(tmp_path):
    frames = spoken("_abc_")
    with pytest.raises(InputError, match=r"set frame_shift=0\.03"):
        imported(tmp_path, frames, np.repeat(frames.argmax(axis=1) + 1, 3))
    with pytest.raises(InputError, match=r"3\.0 times as long"):
        check_reference_times([Word(Track("u", "1"), 0.8, 0.25, "a")], "rttm", tmp_path / "data")
    with pytest.raises(InputError, match="holds the id 0"):
        imported(tmp_path, frames, frames.argmax(axis=1))


@pytest.mark.parametrize(("frames", "warns"), [(7, False), (22, True)])
def test_long_units_get_a_warning_for_binary_queries(tmp_path, caplog, frames, warns):
    imported(tmp_path, spoken("_abc_", frames), spoken("_abc_", frames).argmax(axis=1) + 1)
    compute_unit_stats(tmp_path / "posteriors", tmp_path / "ali", tmp_path / "stats")
    prepare_keywords(
        write(tmp_path / "k", "ab"),
        tmp_path / "lang",
        tmp_path / "kw",
        num_guesses=1,
        language="",
        encoding="",
    )
    make_queries(tmp_path / "kw", tmp_path / "stats", tmp_path / "queries", QueryOptions())
    assert ("set unit_duration=0.22" in caplog.text) == warns
