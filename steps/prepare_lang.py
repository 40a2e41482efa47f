#!/usr/bin/env -S bash -c '. "$(dirname "$0")/../path.sh" && exec python "$0" "$@"'
"""Store a language's lexicon and train its G2P; with no lexicon, use letters as units.

Example: steps/prepare_lang.py --lexicon lexicon.txt --text data/mine/train/text data/mine/lang
"""

from pathlib import Path

from postkws import cli
from postkws.lexicon.lang import UnitNames
from postkws.lexicon.language import LanguageOptions
from postkws.lexicon.preparing import prepare_lang
from postkws.lexicon.spelling import TextNormalizer, parse_rules


def main() -> None:
    parser = cli.Parser(__doc__)
    parser.add_argument("--lexicon", type=cli.optional_path, help="'WORD PHONE...' lines")
    parser.add_argument("--text", type=cli.optional_path, help="training 'ID WORD...' lines")
    parser.add_argument(
        "--extra-text", type=cli.optional_path, help="any text, for the word models"
    )
    parser.add_argument(
        "--split-letters",
        type=cli.boolean,
        default="false",
        help="syllabic signs into their sounds",
    )
    parser.add_argument(
        "--sounds-of", help="an ISO code or '': the units are then the universal head's sounds"
    )
    parser.add_argument("--word-list", default="", help="an ISO code, whose word list is added")
    parser.add_argument("--grapheme-rules", default="", help="such as 'ch:ch x:k+s h:'")
    parser.add_argument("--case-rules", default="", help="such as 'I:ı İ:i'")
    parser.add_argument("--keep-case", type=cli.boolean, default="false", help="never lower words")
    parser.add_argument("--letter-marks", default="", help="punctuation or digits that are letters")
    parser.add_argument("--silence-phones", default="SIL sil", help="symbols of silence and noise")
    parser.add_argument(
        "--pool-phone-tags", type=cli.boolean, default="false", help="cut phones at their first _"
    )
    parser.add_argument("--vocabulary", type=cli.optional_path, help="words.txt; others are OOV")
    parser.add_encoding_option()
    parser.add_argument("out_dir", type=Path)
    args = parser.parse_args()
    prepare_lang(
        args.out_dir,
        lexicon=args.lexicon,
        text=args.text,
        spelling=TextNormalizer(
            parse_rules(args.case_rules, "case_rules"),
            args.keep_case,
            "".join(args.letter_marks.split()),
        ),
        unit_names=UnitNames(tuple(args.silence_phones.split()), args.pool_phone_tags),
        grapheme_rules=parse_rules(args.grapheme_rules, "grapheme_rules"),
        encoding=args.encoding,
        extra_text=args.extra_text,
        splits_letters=args.split_letters,
        sounds_of=args.sounds_of,
        vocabulary=args.vocabulary,
        word_list=LanguageOptions(args.word_list).with_word_list().word_list,
    )


if __name__ == "__main__":
    cli.run(main)
