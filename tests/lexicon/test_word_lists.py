"""A language's code brings its words: once, checked, and never at the cost of the index."""

import hashlib
import logging

import pytest

from postkws.lexicon import word_lists
from postkws.lexicon.language import LanguageOptions
from tests.helpers import write
from tests.mock_server import serving

LIST = "Form\tFrequency\n\n# A licence\n\nna\t90\nKitabu\t30\nkitabu\t70\n2015\t80\nмир\t5\n"


def listed(code="sw", **told):
    return LanguageOptions(code, **told).with_word_list().word_list


@pytest.fixture
def mirror(tmp_path, monkeypatch):
    contents = LIST.encode()
    blob_id = hashlib.sha1(b"blob %d\0" % len(contents) + contents).hexdigest()
    monkeypatch.setattr(word_lists, "_blob_ids", lambda: {"sw": blob_id})
    with serving({"/data/frequency/sw.txt": contents}) as server:
        monkeypatch.setenv("POSTKWS_WORD_LISTS", server.url)
        monkeypatch.setenv("POSTKWS_CACHE", str(tmp_path))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        yield server


def test_a_list_is_downloaded_once_and_again_if_its_copy_is_damaged(mirror, tmp_path, monkeypatch):
    monkeypatch.setenv("HF_TOKEN", "hf_secret")
    assert listed()[1:] == ("LATIN", ["kitabu", "na"], [100, 90])
    mirror.requests.clear()
    assert listed("swh") == listed("sw-KE") == listed()
    assert not mirror.requests
    write(tmp_path / "word_lists/sw.txt", LIST[:-9])
    assert listed().words == ["kitabu", "na"]
    assert mirror.requests
    assert not any(mirror.tokens)


def test_nothing_is_asked_for_when_it_is_off_or_offline_or_unknown(mirror, monkeypatch, caplog):
    caplog.set_level(logging.INFO)
    assert listed(wants_list=False) is None
    assert listed("mdw") is None
    assert "mdw: no word list is known" in caplog.text
    monkeypatch.setenv("HF_HUB_OFFLINE", "1")
    assert listed() is None
    assert "going on without a word list" in caplog.text
    assert not mirror.requests


@pytest.mark.parametrize(
    ("contents", "cause"),
    [(b"<html>", "damaged"), (bytes(3 << 20), "limit")],
    ids=["damaged", "endless"],
)
def test_a_faulty_download_is_named_and_not_kept(
    mirror, tmp_path, monkeypatch, caplog, contents, cause
):
    monkeypatch.setattr(word_lists, "MAX_BYTES", 1 << 20)
    mirror.files["/sw.txt"] = contents
    assert listed() is None
    assert cause in caplog.text.partition(f"{mirror.url}/sw.txt")[2]
    assert not (tmp_path / "word_lists").exists()


def test_a_folder_holds_the_users_own_but_not_for_another_script(tmp_path, monkeypatch, caplog):
    monkeypatch.setenv("POSTKWS_WORD_LISTS", str(tmp_path))
    write(tmp_path / "mdw.txt", "\ufeff" + LIST.replace("\n", "\r\n"))
    assert listed("mdw").words == ["kitabu", "na"]
    assert listed("mdw", text=write(tmp_path / "text", "мир и труд")) is None
    write(tmp_path / "mdw.txt", LIST + "cut")
    assert listed("mdw") is None
    assert "mdw.txt: is damaged" in caplog.text
