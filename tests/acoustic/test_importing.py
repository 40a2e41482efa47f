import numpy as np
import pytest

from postkws.acoustic.align.forced import convert_ctm
from postkws.acoustic.importing.alignments import convert_alignment
from postkws.acoustic.importing.converting import Converter
from postkws.acoustic.importing.ctc import fill_blanks
from postkws.acoustic.importing.inventory import Inventory
from postkws.acoustic.importing.source import PosteriorSource
from postkws.errors import InputError
from postkws.formats.nist.rttm import is_machine_aligned, read_rttm
from postkws.lexicon.lang import LangDirectory, UnitNames
from tests.helpers import letter_lang, spoken, store_posteriors, write, write_phones

FRAMES = np.random.default_rng(0).dirichlet(np.ones(4), 100)


def imported(tmp_path, values, **options):
    posteriors = store_posteriors(tmp_path, {"u": values}, **options)
    return posteriors.read(posteriors.segments[0])


@pytest.mark.parametrize(
    ("values", "scale"),
    [(FRAMES, "auto"), (np.log(FRAMES), "auto"), (np.log(FRAMES) + 7, "logits")],
)
def test_any_scale_becomes_linear(tmp_path, values, scale):
    np.testing.assert_allclose(imported(tmp_path, values, scale=scale), FRAMES, atol=1e-5)


def test_exact_zeros_and_an_all_zero_frame_are_kept(tmp_path):
    values = np.vstack([np.zeros((1, 4)), spoken("ab")])
    assert (imported(tmp_path / "linear", values) == values).all()
    with np.errstate(divide="ignore"):
        assert (imported(tmp_path / "log", np.log(values)) == values).all()


@pytest.mark.parametrize(
    ("values", "message"),
    [
        (np.where(np.arange(100)[:, None] == 42, np.nan, FRAMES), "u: frame 42 holds NaN"),
        (FRAMES[:, :3], "has 3 columns but .* lists 4 phones"),
        (np.log(FRAMES) + 7, "set posterior_scale"),
    ],
)
def test_bad_matrices_are_refused_by_name(tmp_path, values, message):
    with pytest.raises(InputError, match=message):
        imported(tmp_path, values)


@pytest.mark.parametrize(
    ("segments", "message"), [("u r 0 1\nv r 1 2\n", "lacks v"), ("u r 0 3\n", "frame_shift=0.03")]
)
def test_posteriors_must_match_the_segments(tmp_path, segments, message):
    with pytest.raises(InputError, match=message):
        imported(tmp_path, FRAMES, data=write(tmp_path / "in/segments", segments).parent)


def test_alignments_follow_the_frame_rate_of_the_posteriors(tmp_path):
    inventory = Inventory(write_phones(tmp_path / "p", ["SIL", "a"]), None, UnitNames().unit)
    ids = np.repeat([1, 2, 1], [30, 12, 28])
    assert convert_alignment(ids, 24, inventory, "u").lengths.tolist() == [10, 4, 10]
    assert convert_alignment(ids[::3], 70, inventory, "u").lengths.tolist() == [30, 12, 28]
    with pytest.raises(InputError, match="70 frames but its posteriors have 50"):
        convert_alignment(ids, 50, inventory, "u")
    with pytest.raises(InputError, match="9 is not a phone id"):
        convert_alignment(ids * 9, 70, inventory, "u")


def test_ctc_spikes_become_stretches_with_silence_far_from_them(tmp_path):
    tokens = write(tmp_path / "vocab.json", '{"<pad>": 0, "|": 1, "B": 3, "A": 2}')
    best = np.zeros(40, int)
    best[[15, 19]] = 2, 3
    np.save(tmp_path / "u.npy", 12.0 * np.eye(4)[best][None])
    source = PosteriorSource(str(tmp_path), 0.02, "logits", ctc_blanks=("<pad>",))
    lang = LangDirectory(letter_lang(tmp_path, names=UnitNames(("|",))))
    inventory = Inventory(tokens, None, lang.unit_of)
    spikes = Converter(source, inventory).convert(*next(source.records())).read()
    frames = fill_blanks(spikes, inventory.units.index("SIL"), 0.02)
    heard = [inventory.units[unit] for unit in frames.argmax(axis=1)]
    assert [heard[at] for at in (0, 13, 16, 18, 21, 39)] == ["SIL", "a", "a", "b", "b", "SIL"]


def test_pickled_arrays_are_not_loaded(tmp_path):
    np.save(tmp_path / "u.npy", np.array([{}]), allow_pickle=True)
    with pytest.raises(InputError, match="pickled"):
        list(PosteriorSource(str(tmp_path)).records())


def test_ctm_of_utterances_becomes_a_marked_rttm_of_recordings(tmp_path):
    imported(tmp_path, FRAMES, data=write(tmp_path / "in/segments", "u r 100 101\n").parent)
    convert_ctm(
        write(tmp_path / "ctm", "u 1 0.25 0.5 one\nr A 100.8 0.1 two 0.9\n"),
        tmp_path / "data",
        tmp_path / "ref",
    )
    words = read_rttm(tmp_path / "ref/ref.rttm")
    assert [(*word.track, word.start_s) for word in words] == [
        ("r", "1", 100.25),
        ("r", "1", 100.8),
    ]
    assert is_machine_aligned(tmp_path / "ref/ref.rttm")


def test_the_line_of_the_space_may_hold_only_its_id(tmp_path):
    table = write(tmp_path / "tokens.txt", "<s> 0\n  1\na 2\n")
    assert Inventory(table, None, str).symbols == {0: "<s>", 1: "|", 2: "a"}
