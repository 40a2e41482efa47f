#!/usr/bin/env -S bash -c '. "$(dirname "$0")/../path.sh" && exec python "$0" "$@"'
"""Check, quickly, that a model and a word table are those of some lattices.

Example: steps/check_lattices.py --words lang/words.txt --model final.mdl \\
           --phones lang/phones.txt 'ark:decode/lat.*.gz' data/mine/lang
"""

from pathlib import Path

from postkws import cli
from postkws.cli.options.lattices import add_decoding_options, lattice_source
from postkws.lexicon.lang import LangDirectory
from postkws.search.lattice.decoding_files import DecodingFiles


def main() -> None:
    parser = cli.Parser(__doc__)
    add_decoding_options(parser)
    parser.add_argument("lang_dir", type=Path)
    args = parser.parse_args()
    DecodingFiles(lattice_source(args)).check_belong_together(LangDirectory(args.lang_dir))


if __name__ == "__main__":
    cli.run(main)
