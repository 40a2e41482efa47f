"""The commands of docs/walkthrough.md, as they are printed there.

The corpus's address is swapped for a repository of generated speech under the same file names, or
for the real corpus if ``$POSTKWS_CORPORA`` is a folder of OWNER/NAME clones.
"""

import json
import os
import re
import shlex
import subprocess
from pathlib import Path

import pytest

from postkws.formats.annotations.elan import ElanFile
from postkws.formats.annotations.praat import read_textgrid
from tests import speech
from tests.helpers import POSTKWS, ROOT, ask, run

PAGE = (ROOT / "docs/walkthrough.md").read_text()
ORIGIN = "https://github.com"
CORPUS = "sarahjuan/sarawakmalay"
COMMIT = "4caa110"
SENTENCE = "permainan kita, macam anaknya, satu permainan"


def stand_in(origin):
    (samples,) = speech.say([SENTENCE], voice="ms")
    for number, name in enumerate(re.findall(r"wav/\w+\.wav", PAGE)):
        speech.write_wav(origin / CORPUS / name, samples * (1 - number / 10))
    git = "git", "-C", origin / CORPUS, "-c", "user.name=test", "-c", "user.email=test@invalid"
    for words in (["init"], ["add", "."], ["commit", "--message", "Add"], ["tag", COMMIT]):
        run(*git, *words)
    return origin


def is_said(word, hit, corpus, scratch):
    """Stand in for the listener: by the corpus's own transcript, where there is one."""
    grid = f"{COMMIT}:TextGrid/{hit['recording']}.TextGrid"
    shown = subprocess.run(["git", "-C", corpus, "show", grid], capture_output=True)
    if shown.returncode:
        return hit["probability"] > 0.05
    (scratch / "grid").write_bytes(shown.stdout)
    middle_s = (hit["start_s"] + hit["end_s"]) / 2
    turns = (one for tier in read_textgrid(scratch / "grid") for one in tier.annotations)
    return any(one.start_s < middle_s < one.end_s and word in one.text.lower() for one in turns)


def mark_hits(command, folder, corpus):
    with subprocess.Popen([*command, "--port", "0"], cwd=folder, stdout=subprocess.PIPE) as server:
        try:
            address = re.search(r"http://\S+", server.stdout.readline().decode())[0]
            for word in ("permainan", "anaknya"):
                _, answer = ask(address, f"api/search?word={word}")
                for hit in json.loads(answer)["hits"][:15]:
                    mark = {**hit, "word": word, "is_right": is_said(word, hit, corpus, folder)}
                    ask(address, "api/mark", **mark)
        finally:
            server.terminate()


@pytest.mark.slow
def test_the_commands_lead_from_a_corpus_to_marks_in_elan(real_weights, tmp_path):
    origin = Path(os.environ.get("POSTKWS_CORPORA") or stand_in(tmp_path / "origin"))
    printed = {}
    for line in "".join(re.findall(r"^```sh\n(.*?)^```", PAGE, re.M | re.S)).splitlines():
        program, *words = shlex.split(line.replace(ORIGIN, shlex.quote(str(origin))))
        command = [*POSTKWS, *words] if program == "postkws" else [program, *words]
        if words[0] == "serve":
            mark_hits(command, tmp_path, origin / CORPUS)
        else:
            printed[line] = subprocess.check_output(
                command, cwd=tmp_path, stderr=subprocess.STDOUT, text=True
            )

    assert "anaknya\t/a n a k ɲ ə/" in printed["postkws sounds --language ms permainan anaknya"]
    assert "YES" in printed["postkws search my_index permainan anaknya"]
    assert "searched as /a n a k ɲ a/" in printed["postkws search my_index anaknya"]
    assert "YES" in printed["postkws search better_index macam"]
    labels = [
        one.text
        for path in tmp_path.glob("marked/*.eaf")
        for tier in ElanFile(path).tiers(tmp_path / f"sarawakmalay/wav/{path.stem}.wav")
        for one in tier.annotations
    ]
    assert sum(label.endswith(" right") for label in labels) >= 10
