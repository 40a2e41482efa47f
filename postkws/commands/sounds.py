"""Show how the universal model would read some words, or list its languages and sounds."""

import argparse
import textwrap

from postkws import cli
from postkws.commands.shared import add_language_options, describe_readings, quieten_steps
from postkws.errors import Faults, InputError


def add_options(parser: cli.Parser) -> None:
    """Add the command's arguments."""
    parser.add_argument("words", nargs="*", help="with none, it lists the languages and sounds")
    add_language_options(parser)


def run(args: argparse.Namespace) -> None:
    """Print each word's readings; then raise InputError if any has none."""
    from postkws.lexicon.language import LanguageOptions
    from postkws.lexicon.trying import try_words

    if not args.words:
        _print_lists()
        return
    quieten_steps()
    language = LanguageOptions(args.language, args.rules, args.text, args.encoding)
    faults = Faults()
    for word, readings in zip(args.words, try_words(args.words, language), strict=True):
        if isinstance(readings, InputError):
            faults.add(str(readings))
        else:
            print(f"{word}\t{describe_readings(readings)}")
    faults.raise_any()


def _print_lists() -> None:
    from postkws.lexicon.espeak import language_names
    from postkws.lexicon.sounds import SOUNDS

    languages = ", ".join(f"{code} ({name})" for code, name in language_names().items())
    print("The model tells these sounds apart. Any other counts as the nearest of them.")
    print(textwrap.fill(" ".join(SOUNDS), 100), end="\n\n")
    print("eSpeak NG reads these languages. In any other, letters are read as they mostly are.")
    print(textwrap.fill(languages, 100))
