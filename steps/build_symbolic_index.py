#!/usr/bin/env -S bash -c '. "$(dirname "$0")/../path.sh" && exec python "$0" "$@"'
"""Quantise posteriorgrams, and build a WFST factor index of the symbols.

Example: steps/build_symbolic_index.py exp/czech/eval/{sym_codebook,posteriors,sym_index}
"""

from pathlib import Path

from postkws import cli
from postkws.jobs.launch import Runner
from postkws.search.symbolic.index import build_index


def main() -> None:
    parser = cli.Parser(__doc__)
    parser.add_argument(
        "--min-symbol-duration", type=cli.finite_float, default=0.03, help="in seconds"
    )
    parser.add_job_options()
    for name in ("codebook_dir", "posteriors_dir", "out_dir"):
        parser.add_argument(name, type=Path)
    args = parser.parse_args()
    runner = Runner(args.nj, args.cmd)
    build_index(
        args.codebook_dir, args.posteriors_dir, args.out_dir, args.min_symbol_duration, runner
    )


if __name__ == "__main__":
    cli.run(main)
