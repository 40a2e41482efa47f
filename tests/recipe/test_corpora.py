"""Stage 0 gets the public corpora: here from a local repository, and from a local web server."""

import io
import os
import tarfile

import numpy as np
import pytest
import soundfile

from postkws.corpus.sets import load_utterances
from postkws.formats.nist.kwlist import read_kwlist
from postkws.formats.nist.rttm import read_rttm
from tests.helpers import ROOT, run, write
from tests.mock_server import serving
from tests.recipe.runs import Experiment

SPEAKERS = {"84": "dev-clean", "121": "test-clean", "237": "test-clean", "61": "test-clean"}
TEXTS = {"84": "SOME STRANGE THINGS", "121": "STRANGE NIGHTS", "237": "OTHER THINGS", "61": "NO"}
CMUDICT = b"no N OW\nsome S AH M\nstrange S T R EY N JH\nthings TH IH NG Z\nthings(2) TH IH NG S\n"


def packed(files, mode):
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode=mode) as archive:
        for name, contents in files.items():
            member = tarfile.TarInfo(name)
            member.size = len(contents)
            archive.addfile(member, io.BytesIO(contents))
    return buffer.getvalue()


def librispeech_archive(subset):
    sound = io.BytesIO()
    soundfile.write(sound, np.random.default_rng(0).normal(0, 0.1, 16000), 16000, format="FLAC")
    files = {"LibriSpeech/SPEAKERS.TXT": b"", f"LibriSpeech/{subset}/84/../escaped": b""}
    for speaker in (speaker for speaker, own in SPEAKERS.items() if own == subset):
        stem = f"LibriSpeech/{subset}/{speaker}/7/{speaker}-7"
        files[f"{stem}-0000.flac"] = sound.getvalue()
        files[f"{stem}.trans.txt"] = f"{speaker}-7-0000 {TEXTS[speaker]}\n".encode()
    return packed(files, "w:gz")


def test_librispeech_is_downloaded_and_split_by_speaker(tmp_path, monkeypatch):
    corpus = tmp_path / "my corpus"
    corpus.mkdir()
    data = packed({"./usr/share/pocketsphinx/model/en-us/cmudict-en-us.dict": CMUDICT}, "w:xz")
    header = f"!<arch>\n{'data.tar.xz':48}{len(data):<10}`\n".encode()
    (corpus / "pocketsphinx-en-us_1_all.deb").write_bytes(header + data)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    archives = {f"/{subset}.tar.gz": librispeech_archive(subset) for subset in SPEAKERS.values()}
    with serving(archives) as server:
        server.faults.append({"cut_at": 5000})
        flags = "--corpus-dir", corpus, "--corpus-url", server.url, "--stop-stage", 1
        experiment = Experiment(ROOT / "conf/librispeech.conf", tmp_path, flags)
        assert "is not the published archive" in experiment.run().stderr
        experiment.run("--stop-stage", 0)
    assert [first for _, first in server.requests] == [0, 5000, 0]
    for name, speaker in (("train", "84"), ("dev", "121"), ("eval", "237")):
        assert [one.speaker for one in load_utterances(experiment.data / name)] == [speaker]
    assert (corpus / "lexicon.txt").read_bytes().splitlines() == CMUDICT.splitlines()[1:4]
    keywords = {one.text for one in read_kwlist(corpus / "kwlist.xml").keywords}
    assert {"strange", "nights", "other things"} <= keywords
    assert not list(tmp_path.rglob("escaped"))


def test_only_the_named_files_of_a_pinned_commit_are_checked_out(tmp_path):
    git = "git", "-C", tmp_path / "origin", "-c", "user.name=test", "-c", "user.email=t@invalid"
    for name in ("audio/a.wav", "audio/a.py", "other/b.wav"):
        write(tmp_path / "origin" / name, "then")
    run(*git, "init")
    run(*git, "add", ".")
    run(*git, "commit", "--message", "First")
    commit = run(*git, "rev-parse", "HEAD").stdout.strip()
    write(tmp_path / "origin/audio/a.wav", "now")
    run(*git, "commit", "--all", "--message", "Second")
    command = "local/git_download.sh", tmp_path / "got", tmp_path / "origin", commit, "/audio/*.wav"
    assert "Downloading" in run(*command).stdout
    assert not run(*command).stdout
    files = (tmp_path / "got").glob("[!.]*/*")
    assert [(path.name, path.read_text()) for path in files] == [("a.wav", "then")]
    own = run("local/git_download.sh", tmp_path / "origin", "x", commit, "/audio", check=False)
    assert "is a checkout of your own" in own.stderr
    assert (tmp_path / "origin/audio/a.wav").read_text() == "now"


def test_mboshi_is_split_by_speaker_with_the_times_of_its_own_alignments(tmp_path):
    """The corpus here is a stand-in with the real layout, and as many clips of each speaker."""
    clips, times = tmp_path / "corpus/full_corpus_newsplit/all", []
    for speaker, count in (("abiayi", 3681), ("kouarata", 1234), ("martial", 215)):
        for name in (f"{speaker}_{number}" for number in range(count)):
            write(clips / f"{name}.mb.cleaned", f"wá {speaker}\n").with_name(f"{name}.wav").touch()
            times += [f"{name} 0.1 0.2 SIL", f"{name} 0.2 0.5 wa", f"{name} 0.5 0.9 {speaker}"]
    write(tmp_path / "corpus/ZRC_scoring/mboshi/mboshi.wrd", os.linesep.join(times))
    run("local/mboshi_prepare.py", tmp_path / "corpus", tmp_path / "out")
    for name, speakers in (("train", "abiayi"), ("dev", "kouarata"), ("eval", "kouarata martial")):
        said = (tmp_path / "out" / name / "utt2spk").read_text().split()[1::2]
        assert sorted(set(said)) == speakers.split()
    first = read_rttm(tmp_path / "out/ref.rttm")[0]
    assert first.text == "wá"
    assert first.start_s == 0.2
    assert first.duration_s == pytest.approx(0.3)
    assert (tmp_path / "out/keywords.txt").read_text().split() == ["kouarata", "martial"]
