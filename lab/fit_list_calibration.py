#!/usr/bin/env -S bash -c '. "$(dirname "$0")/../path.sh" && exec python "$0" "$@"'
"""Fit the universal head's calibration for word lists, and write OUT_DIR/universal_list.json.

Each set is searched without its list too, as a word in another script is.

Example: lab/fit_list_calibration.py --degraded data/world/train/fi-voice \\
           data/world/{dev,long_dev}/* exp/word_lists
"""

from itertools import cycle
from pathlib import Path

from lab.training.list_calibration import fit_calibration, search_set
from lab.training.universal_head import language_of
from postkws import cli, index_audio, respell_index
from postkws.acoustic.degrading import degrade_set
from postkws.acoustic.encoder.registry import WHISPER_BASE
from postkws.acoustic.encoder.universal import universal_files
from postkws.combine.calibration import Calibration
from postkws.model.folder import UNIVERSAL, Model

CHANNELS = ("noise", "far_room", "telephone", "room")


def main() -> None:
    parser = cli.Parser(__doc__)
    parser.add_argument(
        "--degraded", type=Path, action="append", default=[], help="a set to pass through a channel"
    )
    parser.add_argument("sources", type=Path, nargs="+", help="from local/world_prepare.py")
    parser.add_argument("out_dir", type=Path, help="it keeps the indexes")
    args = parser.parse_args()
    sets = [(source, source / "audio") for source in args.sources]
    for source, channel in zip(args.degraded, cycle(CHANNELS), strict=False):
        degraded = args.out_dir / f"{source.name}-{channel}"
        degrade_set(source, degraded, channel)
        sets.append((degraded, degraded))
    searched = []
    for source, audio in sets:
        index, told = args.out_dir / "indexes" / source.name, language_of(source)
        index_audio(UNIVERSAL, audio, index, language=told.code, rules=told.rules, word_list=False)
        searched += search_set(index, source)
        respell_index(index, word_list=True)
        if Model(index).lang.listed:
            searched += search_set(index, source)
    files = universal_files(WHISPER_BASE)
    fitted = fit_calibration(Calibration.read(files.calibration_with_text), searched)
    fitted.write(args.out_dir / files.calibration_with_list.name)


if __name__ == "__main__":
    cli.run(main)
