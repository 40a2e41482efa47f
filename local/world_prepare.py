#!/usr/bin/env -S bash -c '. "$(dirname "$0")/../path.sh" && exec python "$0" "$@"'
"""Make the sets on which the universal head is trained, chosen and measured.

Each is a data directory OUT_DIR/ROLE/CODE-NAME, by the ISO code of its language, with its
recordings in audio/ and any rules of its spelling in the file "rules".

Example: local/world_prepare.py --english data/librispeech/train --czech data/czech/train \\
           data/download/world data/world
"""

import csv
import json
import random
import re
import shutil
import unicodedata
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from postkws import cli
from postkws.corpus.sets import load_utterances
from postkws.corpus.source import write_set
from postkws.formats.annotations.elan import ElanFile
from postkws.formats.annotations.praat import read_textgrid
from postkws.formats.audio.recording import open_recording
from postkws.formats.kaldi.datadir import Utterance
from postkws.hits import Track

# Any other set is for training. The long ones have hours of speech, as a real archive has.
ROLES = {
    "eval": ("ms-sarawak", "fa-persian", "en-calls", "ar-voice", "hi-voice", "lg-voice"),
    "dev": ("erk-nafsan", "atz-arta", "ka-voice", "id-voice", "ky-voice"),
    "long_eval": ("sw-read", "yo-read"),
    "long_dev": ("pcm-read1", "pcm-read2", "qu-radio"),
}
MULTICAST = {"persian": "fa", "nafsan": "erk", "arta": "atz", "sanzhi": "dar", "matukar": "mjk"}
RULES = {
    "fa-persian": "ā:ɑ š:ʃ č:tʃ x:x gh:ɣ j:dʒ y:j ž:ʒ a:æ",
    "erk-nafsan": "g:ŋ",
    "atz-arta": "ng:ŋ",
    "dar-sanzhi": "c:ts č:tʃ š:ʃ ž:ʒ j:j q:q χ:χ ʁ:ʁ",
    "mjk-matukar": "ng:ŋ",
    "qu-kichwa": "ll:ʒ",
    "qu-radio": "ll:ʒ",
}
RECIPE_MINUTES = {"en-librispeech": 40, "cs-fillets": 20}


class Sentence(NamedTuple):
    """What is said in a file that is to be called ``name``; with no times, in all of it."""

    audio: Path
    name: str
    text: str
    start_s: float = 0.0
    end_s: float | None = None


def common_voice(folder: Path) -> Iterator[Sentence]:
    with (folder / "validated.tsv").open(encoding="utf-8", newline="") as stream:
        for row in csv.DictReader(stream, delimiter="\t", quoting=csv.QUOTE_NONE):
            clip = folder / "clips" / row["path"]
            yield Sentence(clip, clip.stem, row["sentence"])


def multicast(folder: Path) -> Iterator[Sentence]:
    with (folder / "cldf/utterances.csv").open(encoding="utf-8", newline="") as stream:
        for row in csv.DictReader(stream):
            audio = folder / f"cldf/media/mc_{folder.name}_{row['Text_ID']}.mp3"
            text = re.sub(r"(?<=\w):", "", row["Primary_Text"])  # Arta's mark of length
            if audio.exists() and row["Audio_Start"] and row["Audio_End"]:
                start_s, end_s = int(row["Audio_Start"]) / 1000, int(row["Audio_End"]) / 1000
                yield Sentence(audio, audio.stem, text, start_s, end_s)


def sarawak(folder: Path) -> Iterator[Sentence]:
    for audio in sorted(folder.rglob("*.wav")):
        grid = folder / f"TextGrid/{audio.stem}.TextGrid"
        for tier in read_textgrid(grid) if grid.exists() else []:
            for said in tier.annotations if tier.name.strip() == "Sarawak" else []:
                yield Sentence(audio, audio.stem, said.text, said.start_s or 0.0, said.end_s)


def calls(*folders: Path) -> Iterator[Sentence]:
    """Each side of a call has a file of its own. Its ``offset_ms`` would be 2 s late."""
    transcripts = {path.stem: path for folder in folders for path in folder.glob("transcript/*")}
    for call, path in sorted(transcripts.items()):
        for turn in json.loads(path.read_bytes()):
            side, start_s = turn["speaker_role"], turn["start_ms"] / 1000
            audio = path.parent.parent / f"audio/{side}/{call}.wav"
            text = re.sub(r"\[[^]]*\]|<[^>]*>", " ", turn["human_transcript"])
            end_s = start_s + turn["duration_ms"] / 1000
            yield Sentence(audio, f"{call}-{side}", text, start_s, end_s)


def kichwa(folder: Path, is_for_training: bool) -> Iterator[Sentence]:
    """Every fifth clip is for training."""
    for audio in sorted(folder.glob("data/Chapter*/[0-9]*/*.mp4")):
        if bool(re.fullmatch(r"\d.*[05]", audio.stem)) != is_for_training:
            continue
        if (transcript := audio.with_suffix(".eaf")).exists():
            tiers = [tier for tier in ElanFile(transcript).tiers(audio) if tier.name == "default"]
            text = " ".join(said.text for tier in tiers for said in tier.annotations)
            yield Sentence(audio, f"{audio.parent.parent.name}-{audio.stem}", text)


def elicited(folder: Path) -> Iterator[Sentence]:
    """Read a corpus of the LIG-Aikuma app, whose text has lines of ``ID:words``."""
    lines = (folder / "raw_text_file.txt").read_text(encoding="utf-8").splitlines()
    text_of = dict(line.split(":", 1) for line in lines if ":" in line)
    for audio in sorted(folder.glob("records/*/*.wav")):
        yield Sentence(audio, audio.stem, text_of.get(audio.stem, ""))


def without_accents(said: Sentence) -> Sentence:
    letters = unicodedata.normalize("NFD", said.text)
    return said._replace(text="".join(c for c in letters if not unicodedata.combining(c)))


def drawn(data_dir: Path, minutes: float) -> Iterator[Sentence]:
    utterances = load_utterances(data_dir)
    random.Random(0).shuffle(utterances)
    for utterance in utterances:
        minutes -= utterance.duration_s / 60
        if minutes > 0:
            yield Sentence(Path(utterance.audio), utterance.name, utterance.text or "")


def write_source(sentences: Iterable[Sentence], directory: Path) -> None:
    (directory / "audio").mkdir(parents=True, exist_ok=True)
    utterances, left_out, lengths_s = [], {}, {}
    for number, said in enumerate(sentences):
        audio, text = directory / "audio" / (said.name + said.audio.suffix), said.text.strip()
        if audio not in lengths_s:
            shutil.copyfile(said.audio, audio)
            with open_recording(str(audio)) as recording:
                lengths_s[audio] = recording.duration_s
        name, end_s = f"{said.name}-{number:05d}", min(said.end_s or 1e9, lengths_s[audio])
        if not text or end_s - said.start_s < 0.05:
            left_out[name] = "has no words, or no length"
            continue
        track, times_s = Track(said.name, "1"), (said.start_s, round(end_s, 3))
        text = " ".join(text.split())
        utterances.append(Utterance(name, said.name, track, said.name, str(audio), *times_s, text))
    write_set(directory, utterances, left_out)
    (directory / "rules").write_text(RULES.get(directory.name, ""), encoding="utf-8")


def main() -> None:
    parser = cli.Parser(__doc__)
    parser.add_argument("--english", type=Path, help="the train set of conf/librispeech.conf")
    parser.add_argument("--czech", type=Path, help="that of conf/czech.conf")
    parser.add_argument("download_dir", type=Path, help="from local/world_download.sh")
    parser.add_argument("out_dir", type=Path)
    args = parser.parse_args()
    downloads = args.download_dir
    sources = {
        "ms-sarawak": sarawak(downloads / "sarawak"),
        "en-calls": calls(
            downloads / "calls1/dataset", downloads / "calls2/demo-data/harper-valley"
        ),
        "qu-kichwa": kichwa(downloads / "kichwa", is_for_training=True),
        "qu-radio": kichwa(downloads / "kichwa", is_for_training=False),
        "sw-read": elicited(downloads / "swahili/data"),
        # Its text marks tones only now and then.
        "yo-read": map(without_accents, elicited(downloads / "yoruba/data")),
        "pcm-read1": elicited(downloads / "pidgin1/project"),
        "pcm-read2": elicited(downloads / "pidgin2/Pidgin_Recordings/data"),
    }
    for name, code in MULTICAST.items():
        sources[f"{code}-{name}"] = multicast(downloads / name)
    for table in sorted(downloads.glob("commonvoice/*/validated.tsv")):
        code, _, variety = table.parent.name.partition("-")
        sources[f"{code}-voice{variety}"] = common_voice(table.parent)
    for name, data_dir in (("en-librispeech", args.english), ("cs-fillets", args.czech)):
        if data_dir:
            sources[name] = drawn(data_dir, RECIPE_MINUTES[name])
    for name, sentences in sources.items():
        role = next((role for role, names in ROLES.items() if name in names), "train")
        write_source(sentences, args.out_dir / role / name)


if __name__ == "__main__":
    cli.run(main)
