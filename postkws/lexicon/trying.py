"""How the universal model would read some words, before anything is indexed."""

import tempfile
from collections.abc import Sequence
from pathlib import Path

from postkws.errors import InputError
from postkws.formats.nist.kwlist import Keyword
from postkws.lexicon.keywords import NUM_WEIGHTED_GUESSES, pronounce_keywords
from postkws.lexicon.lang import LangDirectory
from postkws.lexicon.language import LanguageOptions
from postkws.lexicon.preparing import prepare_sound_lang


def try_words(
    words: Sequence[str], language: LanguageOptions
) -> list[dict[str, float] | InputError]:
    """Return each word's readings with their weights, or why it has none.

    Raises:
        InputError: if the code, a rule or the text is faulty.
    """
    with tempfile.TemporaryDirectory() as scratch:
        prepare_sound_lang(language, Path(scratch))
        lang = LangDirectory(Path(scratch))
        typed = tuple(Keyword("", word.strip("*")) for word in words)
        pronounced = pronounce_keywords(typed, lang, 1, NUM_WEIGHTED_GUESSES)
    results: list[dict[str, float] | InputError] = []
    for word, said in zip(words, pronounced, strict=True):
        if reason := said.skipped_because:
            remedy = "give rules for its letters, or search its sounds as /IPA/"
            results.append(InputError(f"{word}: cannot be read, as {reason}; {remedy}"))
        else:
            guesses = said.guesses or [(1.0, next(said.readings()))]
            results.append({" ".join(sum(units, ())): weight for weight, units in guesses})
    return results
