#!/usr/bin/env -S bash -c '. "$(dirname "$0")/../path.sh" && exec python "$0" "$@"'
"""Choose the weight of the acoustics, the word insertion penalty and the scale for KST on dev.

Example: steps/tune_lattices.py --ecf data/czech/dev/ecf.xml --rttm dev.rttm \\
           --kwlist data/czech/keywords/kwlist.xml --acoustic-weights "1 1.4 2" \\
           exp/czech/{proxies,dev/{lattices,posteriors},kst}
"""

from itertools import product
from pathlib import Path

from postkws import cli
from postkws.cli.options.hits import add_max_hits_option, max_hits
from postkws.cli.options.reference import add_reference_options, reference_files
from postkws.jobs.launch import Runner
from postkws.search.lattice.search import LatticeOptions
from postkws.tuning.kst import NTRUE_SCALES, tune_lattices, weights_of_lmwts


def main() -> None:
    parser = cli.Parser(__doc__)
    add_reference_options(parser)
    parser.add_argument(
        "--acoustic-weights", type=cli.numbers, default="", help="on top of the stored scale"
    )
    parser.add_argument(
        "--lm-weights",
        type=cli.numbers,
        default="",
        help="LMWTs, in place of those; with neither, 0.7 to 1.7 times the stored one",
    )
    parser.add_argument("--word-penalties", type=cli.numbers, default="0", help="in nats")
    parser.add_argument("--ntrue-scale", type=cli.auto_float, default="auto", help="to fix it")
    add_max_hits_option(parser)
    parser.add_job_options()
    for name in ("proxies_dir", "lattices_dir", "posteriors_dir", "out_dir"):
        parser.add_argument(name, type=Path)
    args = parser.parse_args()
    weights = args.acoustic_weights or weights_of_lmwts(args.lm_weights, args.lattices_dir)
    limit = max_hits(args)
    tune_lattices(
        (args.proxies_dir, args.lattices_dir, args.posteriors_dir),
        [
            LatticeOptions(w, limit, word_penalty=p)
            for w, p in product(weights, args.word_penalties)
        ],
        [args.ntrue_scale] if args.ntrue_scale else NTRUE_SCALES,
        reference_files(args),
        args.out_dir,
        Runner(args.nj, args.cmd),
    )


if __name__ == "__main__":
    cli.run(main)
