"""Tied states and transition ids, against models that Kaldi wrote."""

import struct
import tracemalloc

import kaldi_native_io
import numpy as np
import pytest

from postkws.acoustic.importing.alignments import convert_alignment
from postkws.acoustic.importing.converting import Converter
from postkws.acoustic.importing.inventory import Inventory
from postkws.acoustic.importing.source import PosteriorSource
from postkws.errors import InputError
from postkws.formats.kaldi.ark import read_int_vectors
from postkws.formats.kaldi.lexicon import read_lexicon
from postkws.formats.kaldi.transition_model import read_transition_model
from postkws.formats.text import read_table
from postkws.lexicon.lang import UnitNames
from tests.helpers import shared, write, write_ark, write_phones

NAMES = UnitNames(("SIL", "sil", "spn", "SPN"))
CHAIN_TUPLES = [(1, 0, 0, 1), (2, 0, 2, 3), (3, 0, 2, 4), (4, 0, 5, 6)]
CHAIN_TEXT = f"""<TransitionModel>
<Topology> <TopologyEntry> <ForPhones> 1 2 3 4 </ForPhones>
<State> 0 <ForwardPdfClass> 0 <SelfLoopPdfClass> 1 <Transition> 0 0.5 <Transition> 1 0.5 </State>
<State> 1 </State> </TopologyEntry> </Topology>
<Tuples> 4 {" ".join(str(number) for row in CHAIN_TUPLES for number in row)} </Tuples>
<LogProbs> [ {"0 " * 9}] </LogProbs> </TransitionModel>
"""


def chain_binary():
    def ints(*values):
        return b"".join(struct.pack("<Bi", 4, value) for value in values)

    half = struct.pack("<Bf", 4, 0.5)
    lists = ints(4) + struct.pack("<4i", 1, 2, 3, 4) + ints(5) + struct.pack("<5i", -1, 0, 0, 0, 0)
    entry = ints(-1, 1, 2, 0, 1, 2, 0) + half + ints(1) + half + ints(-1, -1, 0)
    tuples = ints(4, *(number for row in CHAIN_TUPLES for number in row))
    return b"".join(
        [
            b"\0B<TransitionModel> <Topology> ",
            lists,
            entry,
            b"</Topology> <Tuples> ",
            tuples,
            b"</Tuples> <LogProbs> FV ",
            ints(9),
        ]
    )


@pytest.fixture
def chain(tmp_path):
    phones = write_phones(tmp_path / "phones.txt", ["SIL", "a_1_B", "a_2_E", "b_S", "#0"])
    return phones, write(tmp_path / "final.mdl", CHAIN_TEXT)


def real(folder):
    folder = shared(f"kaldi/files/{folder}")
    return folder, Inventory(folder / "phones.txt", folder / "final.mdl", NAMES.unit)


@pytest.mark.parametrize(
    ("name", "text"), [("digits_mono", "train.text"), ("punjabi_mono", "text")]
)
def test_real_alignments_spell_their_transcripts(name, text):
    folder, inventory = real(name)
    lexicon, transcripts = read_lexicon(folder / "align_lexicon.txt"), read_table(folder / text)
    alignments = list(read_int_vectors(str(folder / "ali.1.gz")))
    assert len(alignments) > 5
    for key, ids in alignments:
        heard = [
            inventory.units[unit] for unit in convert_alignment(ids, len(ids), inventory, key).units
        ]
        heard = [unit for unit in heard if unit != "SIL"]
        for word in transcripts[key].text.split():
            variants = [
                [u for u in map(NAMES.unit, one) if u != "SIL"] for one in lexicon.get(word, [()])
            ]
            matching = [one for one in variants if heard[: len(one)] == one]
            assert matching, (key, word)
            heard = heard[max(map(len, matching)) :]
        assert not heard


@pytest.mark.parametrize("name", ["digits_mono", "punjabi_mono"])
def test_tied_states_of_a_real_model_sum_into_the_aligned_phones(name, tmp_path):
    folder, inventory = real(name)
    key, ids = next(read_int_vectors(str(folder / "ali.1.gz")))
    states = np.eye(inventory.model.num_pdfs)[inventory.model.pdf[ids]]
    source = PosteriorSource(str(write_ark(tmp_path / "states.ark", {key: states})))
    (units,) = [Converter(source, inventory).convert(*record).read() for record in source.records()]
    assert (
        units.argmax(axis=1) == convert_alignment(ids, len(ids), inventory, key).frame_units
    ).all()


def test_chain_model_reads_the_same_in_text_and_binary(chain, tmp_path):
    (tmp_path / "binary.mdl").write_bytes(chain_binary())
    for path in (chain[1], tmp_path / "binary.mdl"):
        model = read_transition_model(path)
        assert model.phone[1:].tolist() == [1, 1, 2, 2, 3, 3, 4, 4]
        assert model.pdf[1:].tolist() == [1, 0, 3, 2, 4, 2, 6, 5]


def test_a_doubled_phone_stays_two_phones_in_either_order_of_self_loops(chain):
    model = read_transition_model(chain[1])
    assert model.phone_lengths(np.array([8, 7, 7, 8, 7])).tolist() == [3, 2]
    assert model.phone_lengths(np.array([7, 7, 8, 7, 8])).tolist() == [3, 2]


def test_shared_pdfs_need_their_tones_pooled(chain):
    with pytest.raises(InputError, match="pool_phone_tags"):
        Inventory(*chain, NAMES.unit).unit_of_id("pdf")
    inventory = Inventory(*chain, UnitNames(pool_tags=True).unit)
    assert inventory.units == ["SIL", "a", "b"]
    assert inventory.unit_of_id("pdf").tolist() == [0, 0, 1, 1, 1, 2, 2]


@pytest.mark.parametrize(
    ("kind", "ids"), [("phone", (2, 4)), ("pdf", (4, 5)), ("transition", (6, 7))]
)
def test_posterior_archives_of_each_kind_of_id(chain, tmp_path, kind, ids):
    with kaldi_native_io.PosteriorWriter(f"ark:{tmp_path}/post") as writer:
        writer.write("u", [[(ids[0], 0.75), (ids[1], 0.25)], []])
    source = PosteriorSource(f"{tmp_path}/post", sparse_ids=kind)
    converter = Converter(source, Inventory(*chain, UnitNames(pool_tags=True).unit))
    assert converter.convert(*next(source.records())).read().tolist() == [
        [0, 0.75, 0.25],
        [0, 0, 0],
    ]


def test_a_wide_matrix_streams(tmp_path, monkeypatch):
    monkeypatch.setattr("postkws.formats.kaldi.objects._BLOCK_CELLS", 50_000)
    inventory = Inventory(
        write_phones(tmp_path / "p", [f"a_{i}" for i in range(2000)]),
        None,
        UnitNames(pool_tags=True).unit,
    )
    path = write_ark(tmp_path / "wide.ark", {"u": np.full((3000, 2000), 1 / 2000)})
    source = PosteriorSource(str(path))
    tracemalloc.start()
    (units,) = [Converter(source, inventory).convert(*record).read() for record in source.records()]
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert units.shape == (3000, 2)
    assert peak_bytes < path.stat().st_size / 10


def test_something_else_is_not_taken_for_a_model(tmp_path):
    with pytest.raises(InputError, match="TransitionModel"):
        read_transition_model(write(tmp_path / "final.mdl", CHAIN_TEXT[:200]))
