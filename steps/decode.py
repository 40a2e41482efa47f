#!/usr/bin/env -S bash -c '. "$(dirname "$0")/../path.sh" && exec python "$0" "$@"'
"""Decode posteriors into lattices of words or of units.

Example: steps/decode.py exp/czech/{graph,unit_stats,eval/posteriors,eval/lattices}
"""

from pathlib import Path

from postkws import cli
from postkws.cli.options.front_end import add_front_end_option
from postkws.jobs.launch import Runner
from postkws.search.lattice.decode import DecodeOptions, decode


def main() -> None:
    parser = cli.Parser(__doc__)
    default = DecodeOptions()
    parser.add_argument("--beam", type=cli.positive_float, default=default.beam, help="in nats")
    parser.add_argument(
        "--lattice-beam", type=cli.positive_float, default=default.lattice_beam, help="in nats"
    )
    parser.add_argument(
        "--acoustic-scale", type=cli.positive_float, default=default.acoustic_scale, help="of 30 ms"
    )
    parser.add_argument(
        "--max-active", type=cli.positive_int, default=default.max_active, help="states of a step"
    )
    add_front_end_option(parser)
    parser.add_job_options()
    for name in ("graph_dir", "stats_dir", "posteriors_dir", "out_dir"):
        parser.add_argument(name, type=Path)
    args = parser.parse_args()
    options = DecodeOptions(
        args.beam, args.lattice_beam, args.acoustic_scale, max_active=args.max_active
    )
    runner = Runner(args.nj, args.cmd)
    directories = args.graph_dir, args.stats_dir, args.posteriors_dir, args.out_dir
    decode(*directories, options, runner, args.front_end)


if __name__ == "__main__":
    cli.run(main)
