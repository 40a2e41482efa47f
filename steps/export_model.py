#!/usr/bin/env -S bash -c '. "$(dirname "$0")/../path.sh" && exec python "$0" "$@"'
"""Gather what the `postkws` command needs into one self-contained folder.

Example: steps/export_model.py --network exp/czech/encoder \\
           data/czech/lang exp/czech/{unit_stats,model}
"""

from pathlib import Path

from postkws import cli
from postkws.model.export import export_model


def main() -> None:
    parser = cli.Parser(__doc__)
    parser.add_argument(
        "--network", type=cli.optional_path, help="any front end; none if posteriors were imported"
    )
    parser.add_argument("--calibration", type=cli.optional_path, help="of best_nolattice")
    for name in ("lang_dir", "stats_dir", "out_dir"):
        parser.add_argument(name, type=Path)
    args = parser.parse_args()
    export_model(args.lang_dir, args.stats_dir, args.network, args.calibration, args.out_dir)


if __name__ == "__main__":
    cli.run(main)
