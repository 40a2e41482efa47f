"""Any cut or altered file gives a result or an InputError, within a cap on time and memory."""

import contextlib
import math
import random
import resource
import signal
import struct
from pathlib import Path

import kaldi_native_io
import numpy as np
import pytest
import soundfile

from postkws.errors import InputError
from postkws.formats.annotations.chat import read_chat
from postkws.formats.annotations.elan import ElanFile
from postkws.formats.annotations.flextext import read_flextext
from postkws.formats.annotations.labels import read_plain_transcript
from postkws.formats.annotations.praat import read_textgrid
from postkws.formats.annotations.spreadsheet import read_spreadsheet
from postkws.formats.annotations.subtitles import read_subtitles
from postkws.formats.annotations.transcriber import read_transcriber
from postkws.formats.audio.pcm import Layout, PcmStream
from postkws.formats.audio.recording import open_recording
from postkws.formats.kaldi import ark, openfst
from postkws.formats.kaldi import objects as kaldi_objects
from postkws.formats.kaldi.lattice import read_lattice
from postkws.formats.kaldi.lexicon import read_lexicon
from postkws.formats.nist.kwlist import read_kwlist
from postkws.formats.nist.rttm import read_ctm, read_rttm
from tests import transcripts
from tests.helpers import write_alignments, write_ark
from tests.media import save

NOISE = np.random.default_rng(0).normal(0, 0.1, 2000)
MATRICES = {"a": NOISE[:60].reshape(20, 3), "b": NOISE[:6].reshape(2, 3)}
CAP_S = 20
CAP_BYTES = 1 << 30


def compressed(path):
    with kaldi_native_io.CompressedMatrixWriter(f"ark:{path}") as writer:
        writer.write(
            "a", np.float32(MATRICES["a"]), kaldi_native_io.CompressionMethod.kSpeechFeature
        )


def binary_lattice(path):
    names = b"".join(
        struct.pack("<I", len(name)) + name for name in (b"vector", b"compactlattice44")
    )
    header = openfst.MAGIC + names + struct.pack("<iiQqqq", 2, 0, 0, 0, 2, 1)
    first = struct.pack("<ffIq", math.inf, math.inf, 0, 1) + struct.pack(
        "<iiffIii", 1, 1, 0, 0, 1, 3, 1
    )
    path.write_bytes(b"u " + header + first + struct.pack("<ffIq", 0, 0, 0, 0))


def text(contents):
    return lambda path: path.write_text(contents, encoding="utf-8")


def sound(form):
    return lambda path: soundfile.write(path, NOISE, 8000, format=form)


def matrices(path):
    return [matrix.read() for _, matrix in ark.read_matrices(f"ark:{path}")]


def records(read):
    return lambda path: list(ark.read_records(f"ark:{path}", read))


def samples(path):
    with open_recording(str(path)) as recording:
        return list(recording.blocks(0, math.inf, 16000))


def stream(path):
    with path.open("rb") as file:
        return list(PcmStream(file.fileno(), "", Layout(8000)).blocks())


KINDS = {
    "matrix": (lambda path: write_ark(path, MATRICES), matrices),
    "text matrix": (lambda path: write_ark(path, MATRICES, "ark,t"), matrices),
    "compressed matrix": (compressed, matrices),
    "alignment": (
        lambda p: write_alignments(p, {"a": [1, 2]}),
        records(kaldi_objects.read_int_vector),
    ),
    "posterior": (text("a [ 1 0.5 2 0.5 ] [ 3 1 ]\n"), records(kaldi_objects.read_posterior)),
    "lattice": (binary_lattice, records(read_lattice)),
    "text lattice": (text("u\n0 1 5 1.5,2,3_3_4\n1 0,0,\n\n"), records(read_lattice)),
    "lexicon": (text("a 0.5 x y # c\nb(2) 1 y\n"), read_lexicon),
    "keywords": (text("K1 a b /x y/\nK2 c /1e-5/\n"), read_kwlist),
    "kwlist": (
        text('<kwlist compareNormalize=""><kw kwid="1"><kwtext>a</kwtext></kw></kwlist>'),
        read_kwlist,
    ),
    "ctm": (text("f 1 0.5 0.2 a 0.9\nf A 1 2 b NA lex s\n"), read_ctm),
    "rttm": (text("LEXEME f 1 0.5 0.2 a lex s <NA>\n"), read_rttm),
    "elan": (text(transcripts.ELAN), lambda path: ElanFile(path).tiers(Path("a.wav"))),
    "textgrid": (text(transcripts.LONG_GRID), read_textgrid),
    "short textgrid": (text(transcripts.SHORT_GRID), read_textgrid),
    "chronological textgrid": (text(transcripts.CHRONOLOGICAL_GRID), read_textgrid),
    "binary textgrid": (lambda path: path.write_bytes(transcripts.BINARY_GRID), read_textgrid),
    "transcriber": (text(transcripts.TRANSCRIBER), read_transcriber),
    "chat": (text(transcripts.CHAT), read_chat),
    "flextext": (text(transcripts.FLEXTEXT), read_flextext),
    "rows of tiers": (text(transcripts.TIER_ROWS), read_plain_transcript),
    "columns of tiers": (text(transcripts.TIER_COLUMNS), read_plain_transcript),
    "subtitles": (text(transcripts.VTT), read_subtitles),
    "labels": (text("0.5\t1\ta\n1\t2\tb\n"), read_plain_transcript),
    "table": (text('path,text,start,end\na.wav,"b, c",0:01,2\n'), read_spreadsheet),
    **{form: (sound(form), samples) for form in ("WAV", "NIST", "AIFF", "FLAC", "OGG")},
    "m4a": (lambda path: save(path.with_suffix(".m4a"), NOISE, 8000).rename(path), samples),
    "stream": (sound("WAV"), stream),
}


def damaged(whole, rng):
    data = bytearray(whole)
    for _ in range(rng.choice([1, 1, 3])):
        at = rng.randrange(min(len(data), rng.choice([64, 1 << 20])) or 1)
        other = rng.choice(
            [b"", b"\0", b"\xff\xff\xff\x7f", b"9" * 30, b"\n", b" ", b"-", rng.randbytes(1)]
        )
        data[at : at + rng.choice([len(other), 0, 1, 9, len(data)])] = other
    return data


@contextlib.contextmanager
def capped():
    def stop(*_):
        raise TimeoutError

    limits, handler = resource.getrlimit(resource.RLIMIT_AS), signal.signal(signal.SIGVTALRM, stop)
    used = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
    resource.setrlimit(resource.RLIMIT_AS, (used + CAP_BYTES, limits[1]))
    signal.setitimer(signal.ITIMER_VIRTUAL, CAP_S)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, handler)
        resource.setrlimit(resource.RLIMIT_AS, limits)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("kind", KINDS)
def test_damage_gives_a_result_or_a_message(tmp_path, kind):
    (make, read), path, rng = KINDS[kind], tmp_path / "file", random.Random(kind)
    make(path)
    whole, num_refused = path.read_bytes(), 0
    assert read(path)
    with capped():
        for _ in range(150):
            path.write_bytes(damaged(whole, rng))
            try:
                read(path)
            except InputError:
                num_refused += 1
    assert num_refused
