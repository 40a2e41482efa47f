#!/usr/bin/env -S bash -c '. "$(dirname "$0")/../path.sh" && exec python "$0" "$@"'
"""Train and calibrate the universal head; write the three files that ship in postkws/defaults.

Example: utils/train_universal.py --left-out "cs el it" data/universal/*-* exp/universal
"""

import shutil
from pathlib import Path

from postkws import cli
from postkws.acoustic.encoder import universal_training as training
from postkws.acoustic.encoder.registry import WHISPER_BASE
from postkws.acoustic.encoder.universal import universal_files
from postkws.jobs.launch import Runner
from postkws.report.tables import markdown
from postkws.tuning.universal import calibrate_universal


def main() -> None:
    parser = cli.Parser(__doc__)
    parser.add_argument("--left-out", default="cs el it", help="the languages to calibrate on")
    parser.add_argument("sources", type=Path, nargs="+", help="from local/universal_prepare.py")
    parser.add_argument("out_dir", type=Path, help="heads that are already there are kept")
    args = parser.parse_args()
    left_out = args.left_out.split()
    if not (args.out_dir / training.ALL_FILE).exists():
        training.train_universal(args.sources, left_out, args.out_dir)
    shutil.copyfile(
        args.out_dir / training.ALL_FILE, args.out_dir / universal_files(WHISPER_BASE).head.name
    )
    unheard = [source for source in args.sources if training.language_of(source) in left_out]
    head = args.out_dir / training.LEFT_OUT_FILE
    print(markdown(calibrate_universal(unheard, head, args.out_dir, Runner(2))))


if __name__ == "__main__":
    cli.run(main)
