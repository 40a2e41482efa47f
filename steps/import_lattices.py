#!/usr/bin/env -S bash -c '. "$(dirname "$0")/../path.sh" && exec python "$0" "$@"'
"""Import Kaldi's word lattices, and give their words their true times.

Example: steps/import_lattices.py --words lang/words.txt --model final.mdl \\
           --word-boundary lang/phones/word_boundary.int 'ark:decode/lat.*.gz' \\
           data/mine/lang exp/mine/eval/{posteriors,lattices}
"""

from pathlib import Path

from postkws import cli
from postkws.cli.options.lattices import add_decoding_options, lattice_source
from postkws.jobs.launch import Runner
from postkws.search.lattice.import_lattices import import_lattices


def main() -> None:
    parser = cli.Parser(__doc__)
    parser.add_job_options()
    add_decoding_options(parser)
    for name in ("lang_dir", "posteriors_dir", "out_dir"):
        parser.add_argument(name, type=Path)
    args = parser.parse_args()
    directories = args.lang_dir, args.posteriors_dir, args.out_dir
    import_lattices(lattice_source(args), *directories, Runner(args.nj, args.cmd))


if __name__ == "__main__":
    cli.run(main)
