"""What a user tells of a language that has no lexicon."""

import os
from dataclasses import dataclass
from pathlib import Path

from postkws.formats.text import read_text
from postkws.lexicon.spelling import TextNormalizer, parse_rules

_DOTLESS_I_LANGUAGES = ("tr", "tur", "az", "aze", "azj", "crh", "gag")


@dataclass(frozen=True)
class LanguageOptions:
    """What a user tells of a language. None is "not given", and an empty value is "there is none".

    Attributes:
        rules: as in conf, or the name of a file that holds them.
    """

    code: str | None = None
    rules: str | None = None
    text: str | Path | None = None
    encoding: str = ""

    @property
    def is_given(self) -> bool:
        """Whether anything was told."""
        return (self.code, self.rules, self.text) != (None, None, None)

    @property
    def text_path(self) -> Path | None:
        """The file of written text, if there is one."""
        return Path(self.text) if self.text else None

    def describe(self) -> str:
        """Say what was told, in a few words."""
        code = f"the language {self.code}" if self.code else "no language code"
        text = "written text" if self.text else "no text"
        num_rules = len(self.read_rules())
        rules = "1 rule" if num_rules == 1 else f"{num_rules} rules"
        return f"{code}, {rules}, and {text}"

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
