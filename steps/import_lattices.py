#!/usr/bin/env -S bash -c '. "$(dirname "$0")/../path.sh" && exec python "$0" "$@"'
"""Import Kaldi's word lattices.

Example: steps/import_lattices.py --words graph/words.txt 'ark:decode/lat.*.gz' \\
           data/mine/lang exp/mine/eval/{posteriors,lattices}
"""

from pathlib import Path

from postkws import cli
from postkws.search.lattice.import_lattices import LatticeSource, import_lattices


def main() -> None:
    parser = cli.Parser(__doc__)
    parser.add_argument("--words", type=Path, required=True, help="the graph's words.txt")
    parser.add_argument("--lm-weight", type=cli.positive_float, default=10.0, help="Kaldi's LMWT")
    parser.add_argument("--phones", type=cli.optional_path, help="phones.txt of the model")
    parser.add_argument("--model", type=cli.optional_path, help="final.mdl, to trim silence")
    parser.add_argument("lattices", help="a read specifier")
    for name in ("lang_dir", "posteriors_dir", "out_dir"):
        parser.add_argument(name, type=Path)
    args = parser.parse_args()
    source = LatticeSource(args.lattices, args.words, 1 / args.lm_weight, args.phones, args.model)
    import_lattices(source, args.lang_dir, args.posteriors_dir, args.out_dir)


if __name__ == "__main__":
    cli.run(main)
