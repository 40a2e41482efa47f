#!/usr/bin/env -S bash -c '. "$(dirname "$0")/../path.sh" && exec python "$0" "$@"'
"""Time the whole sDTW search against other DTW libraries, on one core, in one run.

Example: lab/benchmark_search.py --json speed.json exp/librispeech_posteriors
"""

from pathlib import Path

from lab.benchmark.machine import install_peers, keep_to_one_core
from lab.benchmark.peers import PEERS, describe, run_benchmark
from postkws import cli
from postkws.store import write_json


def main() -> None:
    parser = cli.Parser(__doc__)
    parser.add_argument("--json", type=Path, help="also write the figures here")
    parser.add_argument("--set", default="eval", help="the set whose posteriors are searched")
    parser.add_argument(
        "--peer-queries", type=cli.positive_int, default=5, help="the sample that peers search"
    )
    parser.add_argument("exp_dir", type=Path)
    args = parser.parse_args()
    install_peers(PEERS, Path("utils/install.sh"))
    keep_to_one_core()
    figures = run_benchmark(args.exp_dir, args.set, args.peer_queries)
    print(describe(figures))
    if args.json:
        write_json(args.json, figures)


if __name__ == "__main__":
    cli.run(main)
