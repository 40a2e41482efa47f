"""One spelling for each word, however it was typed."""

import re
import unicodedata
from dataclasses import dataclass, field

from postkws.errors import InputError

# Apostrophes and hyphens as word processors type them, and marks that are never pronounced.
_TYPOGRAPHY = str.maketrans(
    "\u2018\u2019\u02bc\u2010\u2011", "'''--", "\u00ad\u200b\u200e\u200f\u2060"
)


@dataclass(frozen=True)
class Spelling:
    """A language's case rules.

    Attributes:
        case_rules: capitals that the language lowers in its own way, e.g. ``{"I": "ı"}``.
        keep_case: leave case alone, for romanisations in which it tells letters apart.
    """

    case_rules: dict[str, str] = field(default_factory=dict)
    keep_case: bool = False

    def normalize(self, text: str) -> str:
        """Return text in NFC, with plain apostrophes and hyphens, and lowered by the rules."""
        text = unicodedata.normalize("NFC", text.translate(_TYPOGRAPHY))
        if self.keep_case:
            return text
        for capital, small in self.case_rules.items():
            text = text.replace(capital, small)
        return unicodedata.normalize("NFC", text.lower())

    def words(self, text: str) -> list[str]:
        """Split running text into words, without the punctuation around them.

        Apostrophes and hyphens stay, as they mark elisions and fragments; so do ``<tags>``.
        """
        words = (_strip_punctuation(token) for token in self.normalize(text).split())
        return [word for word in words if word.strip("'-")]


def is_tag(word: str) -> bool:
    """Tell whether a transcript token marks an event, like ``<noise>`` or ``[laugh]``."""
    return re.fullmatch(r"<.+>|\[.+\]", word) is not None


def parse_rules(text: str, name: str) -> dict[str, str]:
    """Read conf's ``from:to from:to`` notation."""
    rules = {}
    for rule in unicodedata.normalize("NFC", text).split():
        left, colon, right = rule.partition(":")
        if not left or not colon:
            raise InputError(f"{name}: cannot read the rule '{rule}'; write FROM:TO")
        rules[left] = right
    return rules


def _strip_punctuation(token: str) -> str:
    return token if is_tag(token) else token.strip('.,;:!?¡¿"“”„«»()…–—،؟।。、')
