#!/usr/bin/env -S bash -c '. "$(dirname "$0")/../path.sh" && exec python "$0" "$@"'
"""Run jobs on this machine, under the calling contract of Kaldi's run.pl.

utils/run.py [--max-jobs-run N] [JOB=1:N] LOG COMMAND...
"""

from postkws import cli
from postkws.jobs.local import main

if __name__ == "__main__":
    cli.run(main)
