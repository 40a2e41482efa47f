#!/usr/bin/env -S bash -c '. "$(dirname "$0")/../path.sh" && exec python "$0" "$@"'
"""Pronounce the keywords of a kwlist.xml or a plain list, and mark the OOV ones.

Example: steps/prepare_keywords.py keywords.txt data/czech/lang data/czech/keywords
"""

from pathlib import Path

from postkws import cli
from postkws.lexicon.keywords import NUM_WEIGHTED_GUESSES, prepare_keywords


def main() -> None:
    parser = cli.Parser(__doc__)
    parser.add_argument(
        "--g2p-variants", type=cli.positive_int, default=1, help="pronunciations of an OOV word"
    )
    parser.add_argument(
        "--g2p-guesses",
        type=cli.whole_number,
        default=NUM_WEIGHTED_GUESSES,
        help="that best weighs",
    )
    parser.add_argument("--language", default="", help="the name to use if the list gives none")
    parser.add_encoding_option()
    parser.add_argument("keywords", type=Path)
    parser.add_argument("lang_dir", type=Path)
    parser.add_argument("out_dir", type=Path)
    args = parser.parse_args()
    prepare_keywords(
        args.keywords,
        args.lang_dir,
        args.out_dir,
        num_guesses=args.g2p_variants,
        num_weighted=args.g2p_guesses,
        language=args.language,
        encoding=args.encoding,
    )


if __name__ == "__main__":
    cli.run(main)
