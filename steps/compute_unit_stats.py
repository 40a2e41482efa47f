#!/usr/bin/env -S bash -c '. "$(dirname "$0")/../path.sh" && exec python "$0" "$@"'
"""Compute the average posterior vector and duration of each unit.

Example: steps/compute_unit_stats.py exp/czech/train/{posteriors,alignments} exp/czech/unit_stats
"""

from pathlib import Path

from postkws import cli
from postkws.acoustic.unit_stats import compute_unit_stats


def main() -> None:
    parser = cli.Parser(__doc__)
    for name in ("posteriors_dir", "alignments_dir", "out_dir"):
        parser.add_argument(name, type=Path)
    args = parser.parse_args()
    compute_unit_stats(args.posteriors_dir, args.alignments_dir, args.out_dir)


if __name__ == "__main__":
    cli.run(main)
