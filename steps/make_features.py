#!/usr/bin/env -S bash -c '. "$(dirname "$0")/../path.sh" && exec python "$0" "$@"'
"""Compute the filterbank features of a data directory.

Example: steps/make_features.py --nj 2 data/czech/dev exp/czech/dev/features
"""

from pathlib import Path

from postkws import cli
from postkws.acoustic.features import make_features
from postkws.jobs.launch import Runner


def main() -> None:
    parser = cli.Parser(__doc__)
    parser.add_argument(
        "--sample-rate", type=int, choices=(8000, 16000), default=16000, help="to resample to"
    )
    parser.add_job_options()
    parser.add_argument("data_dir", type=Path)
    parser.add_argument("out_dir", type=Path)
    args = parser.parse_args()
    make_features(args.data_dir, args.out_dir, args.sample_rate, Runner(args.nj, args.cmd))


if __name__ == "__main__":
    cli.run(main)
