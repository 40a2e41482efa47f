#!/usr/bin/env -S bash -c '. "$(dirname "$0")/../path.sh" && exec python "$0" "$@"'
"""Run a front end over a set, and write the posteriors as a Kaldi archive.

The encoder takes the data directory; the network and GMMs take the features.

Example: steps/compute_posteriors.py exp/czech/encoder data/czech/dev exp/czech/dev/posteriors
"""

from pathlib import Path

from postkws import cli
from postkws.acoustic.predicting import compute_posteriors
from postkws.jobs.launch import Runner


def main() -> None:
    parser = cli.Parser(__doc__)
    parser.add_job_options()
    for name in ("network_dir", "features_dir", "out_dir"):
        parser.add_argument(name, type=Path)
    args = parser.parse_args()
    compute_posteriors(args.network_dir, args.features_dir, args.out_dir, Runner(args.nj, args.cmd))


if __name__ == "__main__":
    cli.run(main)
