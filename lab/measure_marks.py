#!/usr/bin/env -S bash -c '. "$(dirname "$0")/../path.sh" && exec python "$0" "$@"'
"""Simulate marks on a transcribed set, and measure `postkws train --marks` on other words.

Example: lab/measure_marks.py --language ms data/world/eval/ms-sarawak
"""

import logging
import tempfile
from pathlib import Path

from lab.benchmark.world import marks_table
from postkws import cli
from postkws.lexicon.language import LanguageOptions
from postkws.report.tables import markdown


def main() -> None:
    parser = cli.Parser(__doc__)
    parser.add_argument("--language", default="", help="as for postkws index")
    parser.add_argument("--rules", default="", help="likewise")
    parser.add_argument("--num-marks", type=cli.positive_int, default=200, help="two to a word")
    parser.add_argument("data_dir", type=Path)
    args = parser.parse_args()
    logging.getLogger("postkws").setLevel(logging.ERROR)
    language = LanguageOptions(args.language, args.rules)
    with tempfile.TemporaryDirectory() as scratch:
        print(markdown(marks_table(args.data_dir, language, args.num_marks, Path(scratch))))


if __name__ == "__main__":
    cli.run(main)
