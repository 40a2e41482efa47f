#!/usr/bin/env -S bash -c '. "$(dirname "$0")/../path.sh" && exec python "$0" "$@"'
"""Tabulate and plot the experiments of a sweep. utils/sweep.sh calls it.

Example: utils/sweep_table.py --systems L short exp/short long exp/long exp/sweep
"""

import json
from pathlib import Path

from postkws import cli
from postkws.report.comparisons import sweep_table
from postkws.report.plots import sweep_pdf
from postkws.report.results import RESULTS
from postkws.report.tables import publish_tables


def main() -> None:
    parser = cli.Parser(__doc__)
    parser.add_argument("--systems", required=True, help="those to show")
    parser.add_argument("variants", nargs="+", help="a label and an experiment, for each")
    parser.add_argument("out_dir", type=Path)
    args = parser.parse_args()
    results = {
        label: json.loads((RESULTS.open(Path(name)).path / "results.json").read_bytes())
        for label, name in zip(args.variants[::2], args.variants[1::2], strict=True)
    }
    table = sweep_table(results, args.systems.split())
    print(publish_tables([table], {"sweep": sweep_pdf(table)}, args.out_dir))
    print(f"\nThe table and its plot are in {args.out_dir}")


if __name__ == "__main__":
    cli.run(main)
