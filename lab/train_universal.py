#!/usr/bin/env -S bash -c '. "$(dirname "$0")/../path.sh" && exec python "$0" "$@"'
"""Train and calibrate the universal head; write the three files that ship in postkws/defaults.

Example: lab/train_universal.py data/world/{train,dev}/* exp/universal
"""

from dataclasses import replace
from pathlib import Path

from lab.training.universal_calibration import calibrate_universal
from lab.training.universal_head import UniversalTrainer, language_of
from postkws import cli
from postkws.acoustic.encoder.registry import DEFAULT_ENCODER, find_encoder
from postkws.acoustic.encoder.universal import UniversalHead, universal_files
from postkws.acoustic.network.optimize import keep_freed_memory
from postkws.errors import InputError
from postkws.jobs.launch import Runner
from postkws.machine import num_cores
from postkws.report.tables import markdown
from postkws.store import replacing


def main() -> None:
    parser = cli.Parser(__doc__)
    parser.add_argument("--left-out", default="", help="the languages to calibrate on; else dev/*")
    parser.add_argument("--encoder", default=DEFAULT_ENCODER, help="whose head it is")
    parser.add_argument(
        "--steps", type=cli.positive_int, default=4000, help="without those; then half as many more"
    )
    parser.add_argument("sources", type=Path, nargs="+", help="from local/world_prepare.py")
    parser.add_argument("out_dir", type=Path, help="heads that are already there are kept")
    args = parser.parse_args()
    left_out = [source for source in args.sources if source.parent.name == "dev"]
    if args.left_out:
        left_out = [one for one in args.sources if language_of(one).code in args.left_out.split()]
    if not 0 < len(left_out) < len(args.sources):
        raise InputError("--left-out: must name some of the sources' languages, but not all")
    spec = find_encoder(args.encoder)
    files = universal_files(spec)
    first_path, final_path = args.out_dir / "left_out.npz", args.out_dir / files.head.name
    first_spec = replace(spec, universal=replace(files, head=first_path))
    if not final_path.exists():
        keep_freed_memory()
        trainer = UniversalTrainer(spec, args.sources, args.out_dir)
        if not first_path.exists():
            with replacing(first_path) as path:
                trainer.train(args.steps, [source.name for source in left_out]).save(path, spec)
        with replacing(final_path) as path:
            trainer.train(args.steps // 2, start=UniversalHead.load(first_spec)).save(path, spec)
    print(markdown(calibrate_universal(left_out, first_spec, args.out_dir, Runner(num_cores()))))


if __name__ == "__main__":
    cli.run(main)
