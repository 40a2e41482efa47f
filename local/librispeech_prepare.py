#!/usr/bin/env -S bash -c '. "$(dirname "$0")/../path.sh" && exec python "$0" "$@"'
"""Make a Kaldi data directory from a LibriSpeech folder of SPEAKER/CHAPTER/ FLAC or Opus files.

Example: local/librispeech_prepare.py LibriSpeech/dev-clean data/librispeech/source/train
"""

from pathlib import Path

from postkws import cli
from postkws.corpus.folders import find_audio
from postkws.corpus.source import write_set
from postkws.errors import Faults, InputError, some
from postkws.formats.kaldi.datadir import Utterance
from postkws.formats.text import read_table


def main() -> None:
    parser = cli.Parser(__doc__)
    parser.add_argument("--every", type=cli.positive_int, default=1, help="nth utterance is taken")
    parser.add_argument("folder", type=Path)
    parser.add_argument("out_dir", type=Path)
    args = parser.parse_args()
    audio = {path.stem: path for path in find_audio(args.folder)}
    if not audio:
        raise InputError(f"{args.folder}: holds no audio; point --corpus-dir at LibriSpeech")
    tables = map(read_table, sorted(args.folder.glob("*/*/*.trans.txt")))
    texts = {name: line.text for table in tables for name, line in table.items()}
    faults = Faults()
    if texts and (missing := sorted(audio.keys() - texts.keys())):
        faults.add(f"{args.folder}: {some(missing)} have no transcript; unpack the set again")
    if missing := sorted(texts.keys() - audio.keys()):
        faults.add(f"{args.folder}: {some(missing)} have no audio; unpack the set again")
    faults.raise_any()
    utterances = [
        Utterance.whole(name, str(path), texts.get(name), name.partition("-")[0])
        for name, path in audio.items()
    ]
    write_set(args.out_dir, utterances[:: args.every])


if __name__ == "__main__":
    cli.run(main)
