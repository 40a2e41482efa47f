import gzip

import numpy as np
import pytest

from postkws.combine.normalize import normalize_as_kaldi, run_normalize
from postkws.errors import InputError
from postkws.formats.kaldi.ark import read_records
from postkws.formats.kaldi.lattice import read_lattice
from postkws.formats.text import read_symbols, read_table
from postkws.hits import HITS, HitList
from postkws.jobs.launch import Runner
from postkws.lexicon.keywords import prepare_keywords
from postkws.search.lattice.decoding_files import LatticeSource
from postkws.search.lattice.import_hits import import_hits
from postkws.search.lattice.import_lattices import import_lattices
from postkws.search.lattice.lattices import NO_WORD, StoredLattices
from postkws.search.lattice.word_times import timed_words
from tests.helpers import best_path, hit_list, rows_of, shared, spoken, store_posteriors, write

XML = """<kwslist><detected_kwlist kwid="K1">
<kw file="{}" channel="1" tbeg="100.50" dur="0.30" score="0.5" decision="YES"/>
</detected_kwlist></kwslist>"""


@pytest.fixture
def imported(tmp_path):
    write(tmp_path / "in/segments", "utt rec 100 101\n")
    write(tmp_path / "in/reco2file_and_channel", "rec side A\n")
    store_posteriors(tmp_path, {"utt": spoken("_", 100)}, data=tmp_path / "in")
    keywords = write(tmp_path / "keywords.txt", "K1 a\nK2 b\n")
    prepare_keywords(
        keywords, tmp_path / "lang", tmp_path / "kw", num_guesses=1, language="", encoding=""
    )

    def run(path, **options):
        import_hits(str(path), tmp_path / "data", tmp_path / "kw", tmp_path / "out", **options)
        return rows_of(HitList.load(tmp_path / "out")), HITS.open(tmp_path / "out").info[
            "is_normalized"
        ]

    return run


@pytest.mark.parametrize("name", ["utt", "rec", "side"])
def test_xml_may_name_the_utterance_but_its_times_are_the_recordings(imported, tmp_path, name):
    found = imported(write(tmp_path / "kwslist.xml", XML.format(name)))
    assert found == ([("K1", "side", 100.5, 0.3, 0.5)], True)


def test_results_hold_costs_and_numbered_utterances(imported, tmp_path):
    (tmp_path / "result.1.gz").write_bytes(gzip.compress(b"K1 7 50 80 0.693147\n"))
    (tmp_path / "result.2.gz").write_bytes(gzip.compress(b"K2 7 0.0 10.0 -0.01\n"))
    found = imported(
        tmp_path / "result.*.gz", utterance_map=write(tmp_path / "utter_id", "utt 7\n")
    )
    assert found == ([("K1", "side", 100.5, 0.3, 0.5), ("K2", "side", 100, 0.1, 1)], False)
    with pytest.raises(InputError, match="utterance map"):
        imported(tmp_path / "result.*.gz")


def test_raw_results_lose_their_duplicates_after_kst_as_in_kaldis_xml(imported, tmp_path):
    imported(write(tmp_path / "result.1", "K1 utt 20 45 0.3\nK1 utt 0 40 0\nK1 utt 61 90 0.5\n"))
    run_normalize(tmp_path / "out", tmp_path / "L", "kst", 3600, None)
    assert [row[2] for row in rows_of(HitList.load(tmp_path / "L"))] == [100, 100.61]


def test_kaldis_normalisation_gives_its_worked_example():
    hits = hit_list([("K", "f", 10 * n, 1, s) for n, s in enumerate((0.9, 0.2, np.exp(-3)))])
    assert normalize_as_kaldi(hits, 36000, 1).score[0] == pytest.approx(0.99646, abs=1e-5)


def test_the_oov_list_beside_a_list_is_added_and_lmwt_stands_for_the_nearest(imported, tmp_path):
    for lmwt in (8, 11):
        write(tmp_path / f"kws_{lmwt}/kwslist.xml", XML.format("utt").replace("0.5", f"0.{lmwt}"))
    write(tmp_path / "oov_kws_11/kwslist.xml", XML.format("utt").replace("K1", "K2"))
    for patterns in ("kws_11/kwslist.xml", "kws_LMWT/kwslist.xml"):
        rows, _ = imported(tmp_path / patterns)
        assert [(row[0], row[4]) for row in rows] == [("K1", 0.11), ("K2", 0.5)]
    rows, _ = imported(f"{tmp_path}/kws_8/kwslist.xml {tmp_path}/oov_kws_11/kwslist.xml")
    assert [(row[0], row[4]) for row in rows] == [("K1", 0.8), ("K2", 0.5)]


def test_results_under_details_hold_probabilities(imported, tmp_path):
    assert imported(write(tmp_path / "details/results", "K1 utt 50 80 0.5\n"))[0][0][4] == 0.5
    with pytest.raises(InputError, match="not a probability"):
        imported(write(tmp_path / "details/results", "K1 utt 50 80 4.5\n"))


@pytest.mark.parametrize(
    ("folder", "answers"), [("digits_mono", "10.tra"), ("punjabi_mono", "best_path_lmwt10.txt")]
)
def test_best_paths_of_real_lattices_are_kaldis(folder, answers):
    folder = shared(f"kaldi/files/{folder}")
    words, expected = read_symbols(folder / "words.txt"), read_table(folder / answers)
    lattices = list(read_records(str(folder / "lat.1.gz"), read_lattice))
    assert len(lattices) > 5
    for key, lattice in lattices:
        arcs = timed_words(lattice, None, key)
        arcs["word"][arcs["word"] == 0] = NO_WORD
        found = [int(arc["word"]) for arc in best_path(arcs, 0.1)]
        assert expected[key].text.split() in ([str(n) for n in found], [words[n] for n in found])


def test_aligned_text_lattice_of_a_subsampled_model_keeps_its_own_frames(tmp_path):
    posteriors = store_posteriors(tmp_path, {"utt": spoken("_", 12)})
    text = "utt \n5 2 0 0,0,1\n2 9 1 1,20,2_2_2\n2 9 2 2.5,0,3_3_3\n9\n\n"
    words = write(tmp_path / "words", "<eps> 0\nA 1\nB 2\n")
    source = LatticeSource(str(write(tmp_path / "lat", text)), words, is_aligned=True)
    directories = tmp_path / "lang", posteriors.stored.path, tmp_path / "out"
    import_lattices(source, *directories, Runner())
    stored = StoredLattices(tmp_path / "out")
    (arc,) = best_path(stored.read(0).arcs, 0.1)
    assert stored.words[arc["word"]] == "b"
    assert arc["start"] == 1
    assert arc["end"] == 4
    assert stored.stored.info["frame_shift_s"] == 0.03
    write(tmp_path / "lat", text.replace("\n9\n", "\n9 2 0\n9\n"))
    with pytest.raises(InputError, match="cycle"):
        import_lattices(source, *directories, Runner())
