#!/usr/bin/env -S bash -c '. "$(dirname "$0")/../path.sh" && exec python "$0" "$@"'
"""Run jobs as a Slurm array, under the calling contract of Kaldi's slurm.pl.

utils/slurm.py [--mem 2G] [--num-threads N] [--max-jobs-run N] [--SBATCH-OPTION VALUE]... \\
  [JOB=1:N] LOG COMMAND...
"""

import sys

from postkws import cli
from postkws.jobs.slurm import run_on_slurm


def main() -> None:
    run_on_slurm(sys.argv[1:])


if __name__ == "__main__":
    cli.run(main)
