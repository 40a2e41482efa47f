#!/usr/bin/env -S bash -c '. "$(dirname "$0")/../path.sh" && exec python "$0" "$@"'
"""Force transcripts onto posteriors; write frame alignments and a machine-aligned ref.rttm.

Example: steps/align.py data/czech/{dev,lang} exp/czech/dev/{posteriors,alignments}
"""

from pathlib import Path

from postkws import cli
from postkws.acoustic.align.forced import force_align
from postkws.jobs.launch import Runner


def main() -> None:
    parser = cli.Parser(__doc__)
    parser.add_job_options()
    for name in ("data_dir", "lang_dir", "posteriors_dir", "out_dir"):
        parser.add_argument(name, type=Path)
    args = parser.parse_args()
    runner = Runner(args.nj, args.cmd)
    force_align(args.data_dir, args.lang_dir, args.posteriors_dir, args.out_dir, runner)


if __name__ == "__main__":
    cli.run(main)
