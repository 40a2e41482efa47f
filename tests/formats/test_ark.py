import gzip
import struct

import kaldi_native_io as kio
import numpy as np
import pytest

from postkws.errors import InputError
from postkws.formats.kaldi import objects as kaldi_objects
from postkws.formats.kaldi.ark import read_int_vectors, read_matrices, read_records
from postkws.formats.kaldi.specifiers import files_behind
from tests.helpers import shared, write, write_alignments, write_ark

RNG = np.random.default_rng(0)
MATRICES = {"ünlü": RNG.random((20, 3), np.float32), "z": RNG.random((4, 3), np.float32)}


def ours(specifier):
    return {key: matrix.read() for key, matrix in read_matrices(str(specifier))}


def kaldis(specifier):
    with kio.SequentialFloatMatrixReader(specifier) as reader:
        return {key: np.array(values) for key, values in reader}


def assert_same(found, expected):
    assert list(found) == list(expected)
    for key, values in expected.items():
        np.testing.assert_allclose(found[key], values, rtol=1e-5, atol=2e-5)


@pytest.fixture
def ark(tmp_path):
    write_ark(f"{tmp_path}/a.ark,{tmp_path}/a.scp", MATRICES, "ark,scp")
    return tmp_path / "a.ark"


@pytest.mark.parametrize(
    "form",
    [
        "{}",
        "ark:{}",
        "ark,s,cs:{}",
        "ark:cat {} |",
        "ark:gzip -c {} | gunzip|",
        "ark:{}.gz",
        "scp:{scp}",
        "{scp}",
        "scp,p:cat {scp}|",
        "ark:{folder}/*.ark",
    ],
)
def test_every_specifier_form(ark, form):
    ark.with_suffix(".ark.gz").write_bytes(gzip.compress(ark.read_bytes()))
    specifier = form.format(ark, scp=ark.with_suffix(".scp"), folder=ark.parent)
    assert_same(ours(specifier), MATRICES)
    assert any(path.name.startswith("a.ark") for path in files_behind(specifier))


def test_text_and_doubles(tmp_path):
    assert_same(ours(write_ark(tmp_path / "t.ark", MATRICES, "ark,t")), MATRICES)
    with kio.DoubleMatrixWriter(f"ark:{tmp_path}/d.ark") as writer:
        for key, values in MATRICES.items():
            writer.write(key, values.astype(float))
    assert_same(ours(tmp_path / "d.ark"), MATRICES)


@pytest.mark.parametrize(
    ("method", "tokens"), [("kAutomaticMethod", [b"CM ", b"CM2 "]), ("kOneByteAuto", [b"CM3 "])]
)
def test_compressed_matrices_in_small_blocks(tmp_path, monkeypatch, method, tokens):
    monkeypatch.setattr(kaldi_objects, "_BLOCK_CELLS", 9)
    with kio.CompressedMatrixWriter(f"ark:{tmp_path}/c.ark") as writer:
        for key, values in MATRICES.items():
            writer.write(key, values, getattr(kio.CompressionMethod, method))
    assert all(token in (tmp_path / "c.ark").read_bytes() for token in tokens)
    assert_same(ours(tmp_path / "c.ark"), kaldis(f"ark:{tmp_path}/c.ark"))


@pytest.mark.parametrize("ranges", ["[2:5]", "[2:5,1:2]", "[:,0:1]", "[18:21]"])
def test_ranges_include_both_ends(ark, ranges):
    first_line = ark.with_suffix(".scp").read_text().splitlines()[0]
    script = write(ark.parent / "r.scp", f"{first_line}{ranges}\n")
    assert_same(ours(script), kaldis(f"scp:{script}"))


@pytest.mark.parametrize(
    "name",
    [
        "kaldi_io/feats.ark",
        "kaldi_io/feats_ascii.ark",
        "kaldi_io/feats_compressed.ark",
        "digits_mono/raw_mfcc_test.1.ark",
        "kalpy/feats.1.ark",
        "kalpy/trans.ark",
    ],
)
def test_files_that_kaldi_wrote(name):
    path = shared(f"kaldi/files/{name}")
    assert_same(ours(path), kaldis(f"ark:{path}"))


@pytest.mark.parametrize("options", ["ark", "ark,t"])
def test_alignments_and_posteriors(tmp_path, options):
    with kio.Int32VectorWriter(f"{options}:{tmp_path}/v") as writer:
        writer.write("a", [3, 1, 70000])
        writer.write("b", [])
    assert [(k, v.tolist()) for k, v in read_int_vectors(f"{tmp_path}/v")] == [
        ("a", [3, 1, 70000]),
        ("b", []),
    ]
    with kio.PosteriorWriter(f"{options}:{tmp_path}/p") as writer:
        writer.write("a", [[(7, 0.75), (9, 0.25)], [], [(3, 1.0)]])
    ((_, posterior),) = read_records(f"{tmp_path}/p", kaldi_objects.read_posterior)
    assert posterior.num_frames == 3
    assert [column.tolist() for column in posterior[1:]] == [[0, 0, 2], [7, 9, 3], [0.75, 0.25, 1]]


@pytest.mark.parametrize("zipped", [False, True])
def test_a_cut_archive_is_an_error_wherever_it_is_cut(ark, zipped):
    whole = gzip.compress(ark.read_bytes()) if zipped else ark.read_bytes()
    between_records = None if zipped else whole.rindex(b"z \0B")
    for size in set(range(1, len(whole))) - {between_records}:
        ark.write_bytes(whole[:size])
        with pytest.raises(InputError):
            ours(ark)


@pytest.mark.parametrize(
    "command", ["cat {}; exit 3", "head -c 50 {}; exit 3", "cat {0} {0}.x | cat"]
)
def test_a_failing_pipe_is_an_error(ark, command):
    with pytest.raises(InputError, match="failed with status"):
        ours(f"ark:{command.format(ark)} |")


def test_wrong_kinds_of_file_are_named(ark, tmp_path):
    with kio.FloatVectorWriter(f"ark:{tmp_path}/vectors") as writer:
        writer.write("a", np.ones(3, np.float32))
    (tmp_path / "huge").write_bytes(b"a \0BFM " + struct.pack("<BiBi", 4, 2**31 - 1, 4, 2**31 - 1))
    for path, message in [
        (write_alignments(tmp_path / "ali", {"a": [1, 2]}), "alignments"),
        (write(tmp_path / "ali.txt", "a 1 2 2\n"), "alignments"),
        (tmp_path / "vectors", "holds vectors"),
        (tmp_path / "huge", "over the limit"),
        (write(tmp_path / "keyed.scp", f"a {ark}\n"), "is an archive with keys"),
        (f"ark:cat {ark} {ark}|", "comes twice"),
    ]:
        with pytest.raises(InputError, match=message):
            ours(path)
