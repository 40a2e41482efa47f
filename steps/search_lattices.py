#!/usr/bin/env -S bash -c '. "$(dirname "$0")/../path.sh" && exec python "$0" "$@"'
"""Search word lattices for keywords and their proxies, or unit lattices for queries.

Example: steps/search_lattices.py exp/czech/{proxies,eval/{lattices,posteriors,raw/L}}
"""

from pathlib import Path

from postkws import cli
from postkws.jobs.launch import Runner
from postkws.search.lattice.search import LatticeOptions, search_lattices


def main() -> None:
    parser = cli.Parser(__doc__)
    default = LatticeOptions()
    parser.add_argument(
        "--acoustic-weight",
        type=cli.positive_float,
        default=default.acoustic_weight,
        help="multiplies the acoustic scale of the decoding",
    )
    parser.add_argument(
        "--max-hits", type=cli.positive_int, default=default.max_hits, help="of a keyword"
    )
    parser.add_argument(
        "--best-path", type=cli.boolean, default="false", help="score a hit by its best path alone"
    )
    parser.add_job_options()
    for name in ("proxies_dir", "lattices_dir", "posteriors_dir", "out_dir"):
        parser.add_argument(name, type=Path)
    args = parser.parse_args()
    search_lattices(
        args.proxies_dir,
        args.lattices_dir,
        args.posteriors_dir,
        args.out_dir,
        LatticeOptions(args.acoustic_weight, args.max_hits, args.best_path),
        Runner(args.nj, args.cmd),
    )


if __name__ == "__main__":
    cli.run(main)
