#!/usr/bin/env -S bash -c '. "$(dirname "$0")/../path.sh" && exec python "$0" "$@"'
"""Print each scored system's ATWV, and its gain over the first, with a 95% bootstrap
interval and the p-value of a paired t-test over keywords.

Example: utils/compare_systems.py exp/czech/eval/{sdtw_bin_sto,L,best}
"""

from pathlib import Path

import numpy as np

from postkws import cli
from postkws.errors import InputError
from postkws.report.tables import Cell, Table, markdown
from postkws.scoring.bootstrap import describe_mean, paired_t_test
from postkws.scoring.score import read_metrics


def main() -> None:
    parser = cli.Parser(__doc__)
    parser.add_argument("score_dirs", type=Path, nargs="+", help="outputs of steps/score.py")
    directories = parser.parse_args().score_dirs
    metrics = [read_metrics(directory) for directory in directories]
    baseline = metrics[0]["keywords"]
    rows: list[list[Cell]] = []
    for directory, one in zip(directories, metrics, strict=True):
        if not baseline or one["keywords"].keys() != baseline.keys():
            raise InputError(f"{directory}: scores other keywords, or none; compare within one set")
        own, base = (
            np.array([k[kwid]["atwv"] for kwid in baseline]) for k in (one["keywords"], baseline)
        )
        rows.append(
            [
                directory.name,
                one["all"]["mtwv"],
                one["oov"]["mtwv"],
                own.mean(),
                describe_mean(own - base, "+"),
                paired_t_test(own, base),
            ]
        )
    print(markdown(Table("", "", ["System", "MTWV", "OOV", "ATWV", "Gain in ATWV", "p"], rows)))


if __name__ == "__main__":
    cli.run(main)
