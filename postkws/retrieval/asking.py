"""From a keyword with its patterns and variants, to all that is looked for in audio and in text."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

from postkws.errors import InputError
from postkws.formats.nist.kwlist import Keyword
from postkws.lexicon.lang import LangDirectory
from postkws.lexicon.patterns import alternatives, is_sounds
from postkws.retrieval.expansion import QueryExpander

# So that a list whose pronunciations were asked for is not pronounced again for its search.
_EXPANSIONS_KEPT = 50_000
_FILE_NAME = re.compile(r"(?i).*\.(txt|xml|csv|tsv|kws|lst|list|lift|db|docx?|xlsx?)")


@dataclass
class Asked:
    """What one keyword stands for.

    Attributes:
        shown: the queries but for the known forms of stems.
        patterns: its spellings, to look for in transcripts.
        heard: each spelling that is searched in the audio, with any units that were typed for it.
        unheard: why each of the others is not.
    """

    queries: list[Any] = field(default_factory=list)
    shown: list[Any] = field(default_factory=list)
    patterns: list[str] = field(default_factory=list)
    heard: list[tuple[str, str]] = field(default_factory=list)
    unheard: list[InputError] = field(default_factory=list)


class Asker:
    """With ``has_transcripts``, a keyword need not be one that can be searched in audio."""

    def __init__(self, expander: QueryExpander, lang: LangDirectory, has_transcripts: bool) -> None:
        self._expander, self._lang, self._has_transcripts = expander, lang, has_transcripts
        self._typed = lru_cache(_EXPANSIONS_KEPT)(expander.typed)

    def of_entries(self, entries: Sequence[Keyword]) -> Asked:
        """Join entries of one headword; raise InputError if nothing of them can be searched."""
        asked, forms = Asked(), []
        for entry in entries:
            if not entry.typed_units and _FILE_NAME.fullmatch(entry.text.strip()):
                raise InputError(
                    f"{entry.text}: looks like a file; give a list of words with `search_all`"
                )
            if entry.typed_units:
                forms.append((entry.text, " ".join(entry.typed_units)))
            else:
                forms += [(text, "") for text in alternatives(entry.text, self._lang)]
            for variant in entry.variants:
                try:
                    forms += [(text, "") for text in alternatives(variant, self._lang)]
                except InputError as error:
                    asked.unheard.append(error)
        for text, units in dict.fromkeys(forms):
            if is_sounds(text):
                units = units or text.strip()[1:-1]
            else:
                asked.patterns.append(text)
            try:
                queries = self._typed(text, units)
            except InputError as error:
                if units:
                    raise
                asked.unheard.append(error)
                continue
            asked.queries += queries
            asked.shown.append(queries[0])
            asked.heard.append((text, units))
        is_written = self._has_transcripts and any(map(_has_letters, asked.patterns))
        if not asked.queries and not is_written:
            raise asked.unheard[0]
        return asked

    def remarks(self, asked: Asked) -> list[str]:
        """Say what is not searched in the audio, and what the expander says of the rest."""
        left = ", so only the transcripts are searched" if self._has_transcripts else ""
        remarks = [f"{error.faults[0].cause}{left}" for error in asked.unheard]
        for text, units in asked.heard:
            remarks += self._expander.remarks(text, units)
        return list(dict.fromkeys(remarks))


def _has_letters(pattern: str) -> bool:
    return any(map(str.isalnum, pattern))
