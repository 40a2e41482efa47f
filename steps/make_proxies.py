#!/usr/bin/env -S bash -c '. "$(dirname "$0")/../path.sh" && exec python "$0" "$@"'
"""Find the strings of known words that stand for each OOV keyword in lattices.

Example: steps/make_proxies.py data/czech/{keywords,lang} exp/czech/{unit_stats,proxies}
"""

from pathlib import Path

from postkws import cli
from postkws.jobs.launch import Runner
from postkws.search.lattice.phrases import ProxyOptions, make_phrases


def main() -> None:
    parser = cli.Parser(__doc__)
    default = ProxyOptions()
    parser.add_argument("--beam", type=cli.positive_float, default=default.beam, help="in nats")
    parser.add_argument(
        "--max-proxies", type=cli.whole_number, default=default.max_proxies, help="of a keyword"
    )
    parser.add_job_options()
    for name in ("keywords_dir", "lang_dir", "stats_dir", "out_dir"):
        parser.add_argument(name, type=Path)
    args = parser.parse_args()
    options, runner = ProxyOptions(args.beam, args.max_proxies), Runner(args.nj, args.cmd)
    make_phrases(args.keywords_dir, args.lang_dir, args.stats_dir, args.out_dir, options, runner)


if __name__ == "__main__":
    cli.run(main)
