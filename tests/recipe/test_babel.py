"""A pack laid out in Babel's format from generated speech. No real pack has been run."""

from pathlib import Path

import numpy as np
import pytest
import soundfile

from postkws.errors import InputError
from postkws.formats.nist import babel
from postkws.formats.nist.ecf import Excerpt, write_ecf
from postkws.formats.nist.kwlist import read_kwlist, write_kwlist
from postkws.hits import Track
from tests.helpers import ROOT, write
from tests.recipe.runs import Experiment
from tests.toy import RATE_HZ


def write_side(toy, folder, name, sentences, suffix):
    """Write one side of a call, and return its excerpt and reference lines."""
    lines, words, now_s = ["[0.0]"], [], 0.0
    for sentence in sentences:
        for word, (start_s, end_s) in zip(sentence.words, sentence.spans, strict=True):
            words.append(
                f"LEXEME {name} 1 {now_s + start_s:.2f} {end_s - start_s:.2f} "
                f"{word} lex <NA> <NA>\n"
            )
        now_s += sentence.duration_s + 0.5
        text = f"<sta> <breath> *{sentence.words[0]}* {' '.join(sentence.words[1:])}"
        lines += [text, f"[{now_s - 0.5:.3f}]", "<no-speech>", f"[{now_s:.3f}]"]
    write(folder / "transcription" / f"{name}.txt", "\n".join(lines) + "\n")
    (folder / "audio").mkdir(exist_ok=True)
    samples = np.concatenate(
        [np.append(toy.audio(one), np.zeros(RATE_HZ // 2)) for one in sentences]
    )
    layout = {"format": "NIST", "subtype": "ALAW"} if suffix == "sph" else {}
    soundfile.write(folder / "audio" / f"{name}.{suffix}", samples, RATE_HZ, **layout)
    return Excerpt(Track(name, "1"), 0, now_s, "splitcts"), words


def write_pack(toy, pack):
    names = [
        f"BABEL_BP_105_1000{n}_20120101_120000_{'inLine' if n % 2 else 'outLine'}" for n in range(5)
    ]
    training, dev = pack / "conversational/training", pack / "conversational/dev"
    write_side(toy, training, names[0], toy.sets["train"][:35], "sph")
    write_side(toy, training, names[1], toy.sets["train"][35:], "wav")
    write_side(toy, training, names[2], toy.sets["dev"][:2], "sph")  # outside the limited pack
    write(pack / "train.LimitedLP.list", f"{names[0]}\n{names[1]}\n")
    sides = [write_side(toy, dev, names[3 + n], toy.sets["eval"][n::2], "sph") for n in (0, 1)]
    entries = (f'{w}\t" {w[0]} {w[1]} _1 . {w[2]} {w[3]} # % {w[4]} {w[5]} _2\n' for w in toy.known)
    write(pack / "conversational/reference_materials/lexicon.sub-train.txt", "".join(entries))
    stem = pack / "IndusDB/IARPA-babel105b-v0.4_conv-dev"
    write(Path(f"{stem}.rttm"), "".join(line for _, words in sides for line in words))
    write_ecf(Path(f"{stem}.ecf.xml"), [excerpt for excerpt, _ in sides], "turkish")
    capitals = "\n".join(toy.keywords).replace("i", "İ").upper()
    write_kwlist(Path(f"{stem}.kwlist.xml"), read_kwlist(write(pack / "keywords.txt", capitals)))


@pytest.mark.slow
def test_turkish_conf_takes_a_pack_to_table_2(toy, tmp_path):
    write_pack(toy, tmp_path / "pack")
    experiment = Experiment(ROOT / "conf/babel_turkish.conf", tmp_path)
    small = (
        "--front-end",
        "network",
        "--epochs",
        20,
        "--network-width",
        48,
        "--systems",
        "L L+PP L+PP_oov",
    )
    experiment.run("--corpus-dir", tmp_path / "pack", "--nj", 1, *small)
    assert "Table 2" in (experiment.exp / "RESULTS.md").read_text()
    assert experiment.results["eval"]["L"]["iv"]["mtwv"] > 0.7
    assert experiment.results["eval"]["L+PP"]["oov"]["stwv"] > 0.9
    segments = (experiment.data / "train/segments").read_text().splitlines()
    assert len(segments) == 70
    assert segments[0].startswith("10000_B_20120101_120000_000000 BABEL_BP_105_10000")


def test_raw_lexicon_loses_its_marks_and_its_romanisation(tmp_path):
    path = write(tmp_path / "lexicon.txt", 'اب\tAb\t" a b _1 . k_> a _2\ta b\n')
    assert babel.read_raw_lexicon(path, True) == {"اب": [("a", "b", "k>", "a"), ("a", "b")]}
    with pytest.raises(InputError, match="romanized"):
        babel.read_raw_lexicon(write(path, "a\tb c\n"), True)
    with pytest.raises(InputError, match="romanized=true"):
        babel.read_raw_lexicon(write(path, "".join(f"w{n}\tr{n}\ta b\n" for n in range(99))), False)


def test_transcript_events_fragments_and_a_missing_last_time(tmp_path):
    text = "[0.0]\n<no-speech> (())\n[1.5]\n<click> ev- ~ zz-\n[2]\n"
    assert list(babel.read_transcript(write(tmp_path / "t", text), {"ev"})) == [
        (1.5, 2, "<noise> ev zz-")
    ]
    with pytest.raises(InputError, match="after its last time"):
        list(babel.read_transcript(write(tmp_path / "t", text + "ev\n"), {"ev"}))


def test_a_side_with_no_transcript_is_listed_and_a_list_picks_the_searched_ones(toy, tmp_path):
    write_pack(toy, pack := tmp_path / "pack")
    first, *_ = sorted(pack.glob("*/training/transcription/*"))
    first.unlink()
    chosen = write(tmp_path / "list", min(pack.glob("*/dev/audio/*")).name)
    experiment = Experiment(ROOT / "conf/babel_turkish.conf", tmp_path)
    result = experiment.run("--corpus-dir", pack, "--searched-list", chosen, "--stop-stage", 1)
    assert f"1 left out: {first.stem} (no transcript)" in result.stderr
    assert len((experiment.data / "eval/wav.scp").read_text().splitlines()) == 1


def test_a_word_of_the_full_lexicon_that_training_lacks_is_oov(toy, tmp_path):
    write_pack(toy, pack := tmp_path / "pack")
    lexicon = next(pack.glob("*/reference_materials/*"))
    write(lexicon, lexicon.read_text() + "".join(f"{w}\t{' '.join(w)}\n" for w in toy.unknown))
    experiment = Experiment(ROOT / "conf/babel_turkish.conf", tmp_path)
    printed = experiment.run("--corpus-dir", pack, "--stop-stage", 1).stdout
    num_oov = sum(not set(keyword.split()) <= set(toy.known) for keyword in toy.keywords)
    assert f"keywords, {num_oov} OOV" in printed
