#!/usr/bin/env -S bash -c '. "$(dirname "$0")/../path.sh" && exec python "$0" "$@"'
"""Check, quickly, the files of one set that later stages will read. Reports every fault.

Example: steps/check_inputs.py --phones phones.txt --posteriors ark:dev.ark --rttm dev.rttm \\
           data/mine/dev data/mine/lang
"""

from pathlib import Path

from postkws import cli
from postkws.acoustic.importing import preflight
from postkws.acoustic.importing.inventory import Inventory
from postkws.cli.options import posteriors as options
from postkws.corpus.sets import DATA
from postkws.errors import Faults
from postkws.formats.kaldi.results import hit_files
from postkws.formats.nist.kwlist import read_kwlist
from postkws.formats.nist.rttm import read_ctm, read_rttm
from postkws.lexicon.lang import LANG, LangDirectory


def main() -> None:
    parser = cli.Parser(__doc__)
    for name in ("keywords", "rttm", "ctm", "phones", "model", "alignment-model"):
        parser.add_argument(f"--{name}", type=cli.optional_path, help="a file")
    for name in ("posteriors", "alignments"):
        parser.add_argument(f"--{name}", default="", help="a read specifier")
    parser.add_argument("--exists", action="append", default=[], help="any other file or specifier")
    parser.add_argument("--hits", action="append", default=[], help="as import_hits.py takes them")
    parser.add_argument(
        "--scores-text", type=cli.boolean, default="false", help="its text is the reference"
    )
    options.add_posterior_options(parser)
    parser.add_encoding_option()
    parser.add_argument("data_dir", type=Path)
    parser.add_argument("lang_dir", type=Path)
    args = parser.parse_args()
    faults = Faults()
    if args.keywords:
        with faults.collect():
            read_kwlist(args.keywords, args.encoding)
    for read, path in ((read_rttm, args.rttm), (read_ctm, args.ctm)):
        if path:
            with faults.collect():
                words = read(path, args.encoding)
                if args.posteriors and DATA.is_finished(args.data_dir):
                    preflight.check_reference_times(words, path, args.data_dir)
    if args.scores_text and LANG.is_finished(args.lang_dir) and DATA.is_finished(args.data_dir):
        with faults.collect():
            preflight.check_spaces(args.data_dir, LangDirectory(args.lang_dir))
    named = [str(path) for patterns in args.hits if patterns for path in hit_files(patterns)]
    for specifier in args.exists + named:
        with faults.collect():
            preflight.check_files_exist(specifier)
    # A directory that is missing failed in an earlier step, which has said why.
    if args.phones and LANG.is_finished(args.lang_dir):
        lang = LangDirectory(args.lang_dir)
        if args.posteriors and DATA.is_finished(args.data_dir):
            with faults.collect():
                source = options.posterior_source(args.posteriors, args)
                inventory = Inventory(
                    args.phones, args.model, lang.unit_of, args.encoding, source.ctc_blanks
                )
                preflight.check_posteriors(source, inventory, lang, args.data_dir)
        if args.alignments:
            with faults.collect():
                inventory = Inventory(
                    args.phones, args.alignment_model, lang.unit_of, args.encoding
                )
                preflight.check_alignments(args.alignments, inventory)
    faults.raise_any()


if __name__ == "__main__":
    cli.run(main)
