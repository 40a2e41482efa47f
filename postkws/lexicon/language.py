"""What a user tells of a language that has no lexicon."""

import os
from dataclasses import dataclass, replace
from pathlib import Path

from postkws.formats.text import read_text
from postkws.lexicon.spelling import TextNormalizer, main_script, parse_rules
from postkws.lexicon.word_lists import WordList, find_word_list

_DOTLESS_I_LANGUAGES = ("tr", "tur", "az", "aze", "azj", "crh", "gag")


@dataclass(frozen=True)
class LanguageOptions:
    """What a user tells of a language. None is "not given", and an empty value is "there is none".

    Attributes:
        rules: as in conf, or the name of a file that holds them.
        wants_list: whether the code may bring a word list; it does unless this is false.
        word_list: that list, once ``with_word_list`` has found it.
        transcribed: the turns of an index's transcripts, which count as more text.
    """

    code: str | None = None
    rules: str | None = None
    text: str | Path | None = None
    encoding: str = ""
    wants_list: bool | None = None
    word_list: WordList | None = None
    transcribed: tuple[str, ...] | None = None

    @property
    def is_given(self) -> bool:
        """Whether anything was told."""
        return (self.code, self.rules, self.text, self.wants_list) != (None,) * 4

    @property
    def text_path(self) -> Path | None:
        """The file of written text, if there is one."""
        return Path(self.text) if self.text else None

    def with_word_list(self) -> "LanguageOptions":
        """Return the same with the code's word list, if one is wanted and can be had."""
        if self.wants_list is False or self.word_list or not self.code:
            return self
        own_words = read_text(self.text_path, self.encoding).split() if self.text_path else []
        found = find_word_list(self.code, self.spelling(), main_script(own_words))
        return replace(self, word_list=found)

    def describe(self) -> str:
        """Say what was told, in a few words."""
        code = f"the language {self.code}" if self.code else "no language code"
        text = "written text" if self.text else "no text"
        num_rules = len(self.read_rules())
        rules = "1 rule" if num_rules == 1 else f"{num_rules} rules"
        listed = f"the word list {self.word_list.name}" if self.word_list else "no word list"
        return f"{code}, {rules}, {text}, and {listed}"

    def spelling(self) -> TextNormalizer:
        """Return its case rules."""
        language = (self.code or "").lower().replace("_", "-").partition("-")[0]
        return TextNormalizer({"I": "ı", "İ": "i"} if language in _DOTLESS_I_LANGUAGES else {})

    def read_rules(self) -> dict[str, str]:
        """Return the rules; raise InputError if one is malformed. In a file, # starts a comment."""
        if not self.rules:
            return {}
        if not os.path.isfile(self.rules):  # noqa: PTH113 (the rules may be too long for a name)
            return parse_rules(self.rules, "rules")
        lines = read_text(Path(self.rules), self.encoding).split("\n")
        return parse_rules(" ".join(line.partition("#")[0] for line in lines), self.rules)
