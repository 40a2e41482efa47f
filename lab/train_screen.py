#!/usr/bin/env -S bash -c '. "$(dirname "$0")/../path.sh" && exec python "$0" "$@"'
"""Train the GMMs by which `postkws listen` and `postkws scan` tell speech from music and noise.

Example: lab/train_screen.py music data/world/{train,dev}/* postkws/defaults/screen.json
"""

from pathlib import Path

from lab.training.screen import train_screen
from postkws import cli
from postkws.corpus.folders import find_audio
from postkws.errors import InputError
from postkws.formats.kaldi.datadir import read_data_dir


def main() -> None:
    parser = cli.Parser(__doc__)
    parser.add_argument("other_sounds", type=Path, help="a folder of audio without speech")
    parser.add_argument("data_dirs", type=Path, nargs="+", help="of speech")
    parser.add_argument("model", type=Path, help="the file to write")
    args = parser.parse_args()
    if not (others := find_audio(args.other_sounds)):
        raise InputError(f"{args.other_sounds}: holds no audio; check the path")
    corpora = [sorted({u.audio for u in read_data_dir(one)}) for one in args.data_dirs]
    train_screen(corpora, list(map(str, others)), args.model)


if __name__ == "__main__":
    cli.run(main)
