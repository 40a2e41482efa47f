"""Show how the universal model would read some words, or list its languages and sounds."""

import argparse
import tempfile
import textwrap
from pathlib import Path

from postkws import cli
from postkws.commands.shared import add_language_options, describe_readings, quieten_steps
from postkws.errors import Faults


def add_options(parser: cli.Parser) -> None:
    """Add the command's arguments."""
    parser.add_argument("words", nargs="*", help="with none, it lists the languages and sounds")
    add_language_options(parser)


def run(args: argparse.Namespace) -> None:
    """Print each word's readings; then raise InputError if any has none."""
    from postkws.formats.nist.kwlist import Keyword
    from postkws.lexicon.keywords import NUM_WEIGHTED_GUESSES, pronounce_keywords
    from postkws.lexicon.lang import LangDirectory
    from postkws.lexicon.language import LanguageOptions
    from postkws.lexicon.preparing import prepare_sound_lang

    if not args.words:
        _print_lists()
        return
    quieten_steps()
    with tempfile.TemporaryDirectory() as scratch:
        prepare_sound_lang(
            LanguageOptions(args.language, args.rules, args.text, args.encoding), Path(scratch)
        )
        lang = LangDirectory(Path(scratch))
    typed = tuple(Keyword("", word.strip("*")) for word in args.words)
    faults = Faults()
    for word, said in zip(
        args.words, pronounce_keywords(typed, lang, 1, NUM_WEIGHTED_GUESSES), strict=True
    ):
        if said.skipped_because:
            faults.add(
                f"{word}: cannot be read, as {said.skipped_because}; respell it or add a rule"
            )
            continue
        guesses = said.guesses or [(1.0, next(said.readings()))]
        weights = {" ".join(sum(words, ())): weight for weight, words in guesses}
        print(f"{word}\t{describe_readings(weights)}")
    faults.raise_any()


def _print_lists() -> None:
    from postkws.lexicon.espeak import language_names
    from postkws.lexicon.sounds import SOUNDS

    languages = ", ".join(f"{code} ({name})" for code, name in language_names().items())
    print("The model tells these sounds apart. Any other counts as the nearest of them.")
    print(textwrap.fill(" ".join(SOUNDS), 100), end="\n\n")
    print("eSpeak NG reads these languages. In any other, letters are read as they mostly are.")
    print(textwrap.fill(languages, 100))
