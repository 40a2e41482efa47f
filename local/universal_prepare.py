#!/usr/bin/env -S bash -c '. "$(dirname "$0")/../path.sh" && exec python "$0" "$@"'
"""Gather European speech from Debian, which utils/train_universal.py can take as more sources.

Its directories are named LANGUAGE-SOURCE, by ISO code. No dev or eval set is among them.

Example: local/universal_prepare.py --czech data/czech/train --english data/librispeech/train \\
           data/download/universal data/universal
"""

import gzip
import random
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from postkws import cli
from postkws.corpus.sets import load_utterances
from postkws.corpus.source import write_set
from postkws.formats.audio import open_recording
from postkws.formats.datadir import Utterance
from postkws.formats.deb import find_package, read_package

STAMP_LANGUAGES = ("be", "bg", "ca", "da", "el", "es", "fr", "ro", "ru")
STRING = r'\s*"((?:[^"\\]|\\.)*)"\s*'
DIALOGUE = re.compile(rf"dialogId\({STRING},{STRING},{STRING}\)\s*dialogStr\({STRING}\)")
# A source of one or two speakers counts for no more than this.
MINUTES = {"en-librispeech": 90, "cs-fillets": 60, "nl-fillets": 35, "asterisk": 18, "tuxpaint": 14}

# A file's name, its contents, and what is said in it.
Clip = tuple[str, bytes, str]


def dutch(downloads: Path) -> Iterator[Clip]:
    scripts = read_package(find_package(downloads, "fillets-ng-data"), "script/*/*dialogs_nl.lua")
    texts = {
        (path.parent.name, line): text.replace("\\n", " ").replace("\\", "")
        for path, contents in scripts
        for line, _, _, text in DIALOGUE.findall(contents.decode())
    }
    for path, sound in read_package(find_package(downloads, "fillets-ng-data-nl"), "nl/*.ogg"):
        level = path.parts[path.parts.index("sound") + 1]
        yield f"{level}-{path.name}", sound, texts.get((level, path.stem), "")


def prompts(downloads: Path, language: str) -> Iterator[Clip]:
    name = f"asterisk-core-sounds-{language}"
    ((_, listing),) = read_package(find_package(downloads, name), "core-sounds-*.txt.gz")
    texts = dict(re.findall(r"(?m)^([\w/-]+): *(.*)$", gzip.decompress(listing).decode()))
    for path, sound in read_package(find_package(downloads, f"{name}-g722"), "*.g722"):
        prompt = "/".join(path.with_suffix("").parts[path.parts.index("sounds") + 2 :])
        yield f"{prompt.replace('/', '-')}.g722", sound, texts.get(prompt, "")


def stamps(downloads: Path) -> dict[str, list[Clip]]:
    files = dict(read_package(find_package(downloads, "tuxpaint-stamps-default"), "*.[ot][gx][gt]"))
    clips: dict[str, list[Clip]] = {language: [] for language in STAMP_LANGUAGES}
    for number, (path, sound) in enumerate(sorted(files.items())):
        stem, _, language = path.stem.partition("_desc_")
        description = files.get(path.with_name(f"{stem}.txt"), b"").decode(errors="replace")
        if language in clips and (text := re.search(rf"(?m)^{language}\.utf8=(.*)", description)):
            clips[language].append((f"{number}.ogg", sound, text[1]))
    return clips


def unpacked(clips: Iterable[Clip], folder: Path) -> list[Utterance]:
    folder.mkdir(parents=True, exist_ok=True)
    utterances = []
    for name, sound, text in clips:
        if len(text) > 3 and not re.search(r"[\d%\[(<]", text):
            (folder / name).write_bytes(sound)
            utterances.append(Utterance.whole(Path(name).stem, str(folder / name), text.strip()))
    return utterances


def drawn(utterances: list[Utterance], minutes: float) -> Iterator[Utterance]:
    random.Random(0).shuffle(utterances)
    for utterance in utterances:
        with open_recording(utterance.audio) as recording:
            minutes -= (duration_s := utterance.duration_s or recording.duration_s) / 60
        if minutes < 0:
            return
        if duration_s > 0.3:
            yield utterance


def main() -> None:
    parser = cli.Parser(__doc__)
    parser.add_argument(
        "--czech", type=Path, required=True, help="the train set of conf/czech.conf"
    )
    parser.add_argument("--english", type=Path, required=True, help="that of conf/librispeech.conf")
    parser.add_argument("download_dir", type=Path)
    parser.add_argument("out_dir", type=Path)
    args = parser.parse_args()
    clips = {f"{code}-tuxpaint": own for code, own in stamps(args.download_dir).items()}
    clips |= {f"{c}-asterisk": list(prompts(args.download_dir, c)) for c in ("fr", "it", "ru")}
    clips["nl-fillets"] = list(dutch(args.download_dir))
    sources = {name: unpacked(own, args.out_dir / name / "audio") for name, own in clips.items()}
    sources["cs-fillets"] = load_utterances(args.czech)
    sources["en-librispeech"] = load_utterances(args.english)
    for name, utterances in sources.items():
        minutes = MINUTES.get(name) or MINUTES[name.partition("-")[2]]
        write_set(args.out_dir / name, list(drawn(utterances, minutes)))


if __name__ == "__main__":
    cli.run(main)
