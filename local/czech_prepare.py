#!/usr/bin/env -S bash -c '. "$(dirname "$0")/../path.sh" && exec python "$0" "$@"'
"""Make train, dev and eval sets and a keyword list from the Czech dialogue of Fish Fillets NG.

Example: local/czech_prepare.py data/download/czech data/czech/source
"""

import logging
import re
from collections import Counter
from pathlib import Path

from deb import find_package, read_package

from postkws import cli
from postkws.corpus.source import SOURCE, draw_keywords, split_groups, write_set
from postkws.formats.kaldi.datadir import Utterance
from postkws.formats.text import write_lines
from postkws.store import Output

log = logging.getLogger("postkws.local")

SHARES = {"train": 0.55, "dev": 0.2, "eval": 0.25}
STRING = r'\s*"((?:[^"\\]|\\.)*)"\s*'
DIALOGUE = re.compile(rf"dialogId\({STRING},{STRING},{STRING}\)\s*dialogStr\({STRING}\)")


def read_dialogue(package: Path) -> dict[tuple[str, str], tuple[str, str]]:
    """Return (level, line) -> (speaker, text). The subtitle font tells who speaks."""
    lines = {}
    for path, contents in read_package(package, "script/*/*dialogs_cs.lua"):
        for line, font, _, text in DIALOGUE.findall(contents.decode()):
            text = re.sub(r"\\n|\\|\.{2,}|(?<=\w)[.,!?](?=\w)", " ", text)
            lines[path.parent.name, line] = (
                font.removeprefix("font_") or "other",
                " ".join(text.split()),
            )
    return lines


def main() -> None:
    parser = cli.Parser(__doc__)
    parser.add_argument("--num-keywords", type=cli.positive_int, default=300, help="to draw")
    parser.add_argument("--seed", type=int, default=0, help="of the split and the draw")
    parser.add_argument("download_dir", type=Path)
    parser.add_argument("out_dir", type=Path)
    args = parser.parse_args()
    scripts, sounds = (
        find_package(args.download_dir, name) for name in ("fillets-ng-data", "fillets-ng-data-cs")
    )
    output = Output(args.out_dir, SOURCE, vars(args), [scripts, sounds, Path(__file__)])
    if output.is_current() and all((args.out_dir / name).is_dir() for name in [*SHARES, "audio"]):
        return
    dialogue = read_dialogue(scripts)
    levels: dict[Utterance, str] = {}
    letters: Counter[str] = Counter()
    skipped = []
    with output.writing() as work_dir:
        (args.out_dir / "audio").mkdir(exist_ok=True)
        for path, contents in read_package(sounds, "cs/*.ogg"):
            level = path.parts[path.parts.index("sound") + 1]
            speaker, text = dialogue.get((level, path.stem), ("", ""))
            if not text or "%" in text:  # %1 stands for a number that the game fills in
                skipped.append(f"{level}/{path.name}\tno transcript")
                continue
            audio = args.out_dir / "audio" / f"{speaker}-{level}-{path.stem}.ogg"
            audio.write_bytes(contents)
            levels[Utterance.whole(audio.stem, str(audio), text, speaker)] = level
            letters[level] += len(text)
        set_of_level = split_groups(letters, SHARES, args.seed)
        sets = {name: [u for u in levels if set_of_level[levels[u]] == name] for name in SHARES}
        for name, utterances in sets.items():
            write_set(args.out_dir / name, utterances)
        write_lines(work_dir / "keywords.txt", draw_keywords(sets, args.num_keywords, args.seed))
        write_lines(work_dir / "skipped.txt", sorted(skipped))
    log.info(
        "%s: %d lines; %d more, without text, in skipped.txt",
        args.out_dir,
        len(levels),
        len(skipped),
    )


if __name__ == "__main__":
    cli.run(main)
