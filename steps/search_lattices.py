#!/usr/bin/env -S bash -c '. "$(dirname "$0")/../path.sh" && exec python "$0" "$@"'
"""Search word lattices for keywords and their proxies, or unit lattices for queries.

Example: steps/search_lattices.py exp/czech/{proxies,eval/{lattices,posteriors,raw/L}}
"""

from dataclasses import replace
from pathlib import Path

from postkws import cli
from postkws.cli.options.hits import add_max_hits_option, max_hits
from postkws.jobs.launch import Runner
from postkws.search.lattice.search import LatticeOptions, search_lattices
from postkws.tuning.kst import KST_CHOICE


def main() -> None:
    parser = cli.Parser(__doc__)
    parser.add_argument(
        "--acoustic-weight",
        type=cli.positive_float,
        default=1.0,
        help="multiplies the acoustic scale of the decoding",
    )
    parser.add_argument("--word-penalty", type=cli.finite_float, default=0.0, help="in nats")
    parser.add_argument("--tuned", type=cli.optional_path, help="tune_lattices.py's choice of both")
    add_max_hits_option(parser)
    parser.add_argument(
        "--best-path", type=cli.boolean, default="false", help="score a hit by its best path alone"
    )
    parser.add_argument("--oov-hits", type=cli.optional_path, help="Kaldi's, from import_hits.py")
    parser.add_job_options()
    for name in ("proxies_dir", "lattices_dir", "posteriors_dir", "out_dir"):
        parser.add_argument(name, type=Path)
    args = parser.parse_args()
    options = LatticeOptions(
        args.acoustic_weight, max_hits(args), args.best_path, args.word_penalty
    )
    if args.tuned:
        options = replace(options, **KST_CHOICE.open(args.tuned).info.get("search", {}))
    directories = args.proxies_dir, args.lattices_dir, args.posteriors_dir, args.out_dir
    search_lattices(*directories, options, Runner(args.nj, args.cmd), args.oov_hits)


if __name__ == "__main__":
    cli.run(main)
