#!/usr/bin/env -S bash -c '. "$(dirname "$0")/../path.sh" && exec python "$0" "$@"'
"""Unpack Asterisk's Spanish prompts into train, dev and eval folders, and draw keywords.

Example: local/spanish_prepare.py data/download/spanish data/spanish/source
"""

import gzip
import logging
import re
import shutil
from pathlib import Path

from deb import find_package, read_package

from postkws import cli
from postkws.corpus.source import SOURCE, draw_keywords, split_groups
from postkws.formats.kaldi.datadir import Utterance
from postkws.formats.text import write_lines
from postkws.store import Output

log = logging.getLogger("postkws.local")

SHARES = {"train": 0.6, "dev": 0.15, "eval": 0.25}
DIGITS = ("cero", "uno", "dos", "tres", "cuatro", "cinco", "seis", "siete", "ocho", "nueve")
# The transcripts write accents only now and then, which would split one word into two.
UNACCENTED = str.maketrans("áéíóúÁÉÍÓÚ", "aeiouAEIOU")
# They also leave out the tilde, which changes the sound.
MISSING_TILDE = re.compile(r"(?<=contrase)n|(?<=\bma)n(?=ana)", re.I)


def read_transcripts(package: Path) -> dict[str, str]:
    """Return each prompt's words, except where it is a tone, a letter's name or a large number."""
    texts = {}
    for _, contents in read_package(package, "core-sounds-es.txt.gz"):
        for name, text in re.findall(
            r"^([\w/-]+): *(.*)$", gzip.decompress(contents).decode(), re.M
        ):
            words = re.sub(
                r"\b\d\b", lambda digit: DIGITS[int(digit[0])], text.translate(UNACCENTED)
            )
            if len(words.strip()) > 1 and not re.search(r"[\d\[(]", words):
                texts[name] = " ".join(MISSING_TILDE.sub("ñ", words).replace("...", " ").split())
    return texts


def main() -> None:
    parser = cli.Parser(__doc__)
    parser.add_argument("download_dir", type=Path)
    parser.add_argument("out_dir", type=Path)
    args = parser.parse_args()
    documents, sounds = (
        find_package(args.download_dir, f"asterisk-core-sounds-es{end}") for end in ("", "-wav")
    )
    output = Output(args.out_dir, SOURCE, {}, [documents, sounds, Path(__file__)])
    if output.is_current() and all((args.out_dir / name / "text").exists() for name in SHARES):
        return
    texts = read_transcripts(documents)
    set_of_text = split_groups({text: len(text) for text in texts.values()}, SHARES, seed=0)
    sets: dict[str, list[Utterance]] = {name: [] for name in SHARES}
    skipped = []
    with output.writing() as work_dir:
        for name in sets:
            shutil.rmtree(args.out_dir / name, ignore_errors=True)
            (args.out_dir / name).mkdir()
        for path, contents in read_package(sounds, "*.wav"):
            prompt = "/".join(path.with_suffix("").parts[path.parts.index("sounds") + 2 :])
            if prompt not in texts:
                skipped.append(f"{prompt}\tno usable transcript")
                continue
            utterance = Utterance.whole(prompt.replace("/", "-"), text=texts[prompt])
            (args.out_dir / set_of_text[texts[prompt]] / f"{utterance.name}.wav").write_bytes(
                contents
            )
            sets[set_of_text[texts[prompt]]].append(utterance)
        for name, utterances in sets.items():
            write_lines(args.out_dir / name / "text", (f"{u.name} {u.text}" for u in utterances))
        write_lines(work_dir / "keywords.txt", draw_keywords(sets, 120, seed=0))
        write_lines(work_dir / "skipped.txt", sorted(skipped))
    log.info("%s: %d prompts are left out; see skipped.txt", args.out_dir, len(skipped))


if __name__ == "__main__":
    cli.run(main)
