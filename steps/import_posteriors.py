#!/usr/bin/env -S bash -c '. "$(dirname "$0")/../path.sh" && exec python "$0" "$@"'
"""Import posteriors over phones or tied states from Kaldi archives.

Example: steps/import_posteriors.py --phones phones.txt ark:dev.ark.gz \\
           data/mine/dev data/mine/lang exp/mine/dev/posteriors
"""

from pathlib import Path

from postkws import cli
from postkws.acoustic.importing.posteriors import import_posteriors
from postkws.cli.options import posteriors as options
from postkws.jobs.launch import Runner


def main() -> None:
    parser = cli.Parser(__doc__)
    options.add_inventory_options(parser)
    options.add_posterior_options(parser)
    parser.add_argument(
        "--allow-missing", type=cli.boolean, default="false", help="accept only some utterances"
    )
    parser.add_job_options()
    parser.add_argument("posteriors", help="a read specifier, perhaps after JOB=1:N")
    for name in ("data_dir", "lang_dir", "out_dir"):
        parser.add_argument(name, type=Path)
    args = parser.parse_args()
    import_posteriors(
        options.posterior_source(args.posteriors, args),
        args.data_dir,
        args.lang_dir,
        args.out_dir,
        Runner(args.nj, args.cmd),
        phones=args.phones,
        model=args.model,
        allow_missing=args.allow_missing,
        encoding=args.encoding,
    )


if __name__ == "__main__":
    cli.run(main)
