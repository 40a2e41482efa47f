#!/usr/bin/env -S bash -c '. "$(dirname "$0")/../path.sh" && exec python "$0" "$@"'
"""Fuse hit lists, each a kwslist.xml or a directory of hits. Their order does not matter.

Example: steps/fuse.py exp/czech/eval/{L,symsup_bin_sto,sdtw_bin_sto,L+PP}
"""

from pathlib import Path

from postkws import cli
from postkws.combine.fuse import METHODS, run_fuse
from postkws.tuning.fusion import FUSION_WEIGHTS


def main() -> None:
    parser = cli.Parser(__doc__)
    parser.add_argument(
        "--method", type=cli.method(METHODS), default="mean", help="see docs/fusion.md"
    )
    parser.add_argument(
        "--oov-only",
        type=Path,
        action="append",
        default=[],
        help="hits to use for OOV keywords only",
    )
    parser.add_argument("--keywords", type=Path, help="the keywords directory, for --oov-only")
    parser.add_argument(
        "--align-thresholds",
        type=cli.boolean,
        default="false",
        help="first move each list's YES/NO threshold to 0.5",
    )
    parser.add_argument("--tuned", type=cli.optional_path, help="weights from tune_fusion.py")
    parser.add_argument("hits", type=Path, nargs="+")
    parser.add_argument("out_dir", type=Path)
    args = parser.parse_args()
    if args.oov_only and not args.keywords:
        parser.error("--oov-only needs --keywords")
    run_fuse(
        args.hits,
        args.out_dir,
        args.method,
        oov_sources=args.oov_only,
        keywords_dir=args.keywords,
        aligns_thresholds=args.align_thresholds,
        weights=FUSION_WEIGHTS.open(args.tuned).info["weights"] if args.tuned else (),
    )


if __name__ == "__main__":
    cli.run(main)
