"""What people type besides plain words. Each form is understood, or refused with the right one."""

import re
from itertools import islice, product

from postkws.errors import InputError
from postkws.lexicon.lang import LangDirectory

MAX_ALTERNATIVES = 64
_CHOICE = re.compile(r"(\[[^\[\]()]*\]|\([^\[\]()]*\))")
_REFUSED = (
    (r"[,;](?=\s*\S)", "for either word write a|b, and for a phrase leave the mark out"),
    (r"(?<=\S)\?(?=\S)|^\?\w", "write * for any sounds, or k[ei]ta for one of some letters"),
    (r"(?<=[^\W\d])\.(?=[^\W\d])|\.(?=[*+])|^\.\w", "write * for any sounds"),
    (r"[\[\](){}<>]", "write k[ei]ta for one of some letters, and wa(na)cheza for a part to spare"),
    (r"[\^$\\+#]|(?<=\w)%|%(?=[^\W\d])", "write stem*, *ending, a*ku or a|b"),
)


def is_sounds(keyword: str) -> bool:
    """Tell whether a keyword is ``/units/``."""
    return re.fullmatch(r"/[^/]+/", keyword.strip()) is not None


def alternatives(keyword: str, lang: LangDirectory) -> list[str]:
    """Return what a keyword stands for, as words and phrases that may hold ``*``.

    ``a|b`` and ``a/b`` are either word, ``k[ei]ta`` has one of some letters, a part in round
    brackets may be left out, and the hyphen of an affix becomes ``*``. A mark that the language
    spells with is a letter.

    Raises:
        InputError: for any other mark of a pattern, or too many alternatives.
    """
    keyword, marks = keyword.strip(), lang.spelling.letter_marks
    if is_sounds(keyword) or lang.spelling.normalize(keyword) in lang.lexicon:
        return [keyword]
    texts = [keyword] if set(marks) & set("[(") else _without_brackets(keyword)
    if separators := re.escape("".join(mark for mark in "|/" if mark not in marks)):
        texts = [part for text in texts for part in re.split(f"[{separators}]", text)]
    texts = [" ".join(text.split()) for text in texts]
    texts = list(dict.fromkeys(_affix(text, marks) for text in texts if text)) or [keyword]
    if len(texts) > MAX_ALTERNATIVES:
        raise InputError(f"{keyword}: stands for over {MAX_ALTERNATIVES} words; give fewer")
    for text in texts:
        unknown = [
            word for word in text.split() if lang.spelling.normalize(word) not in lang.lexicon
        ]
        for pattern, remedy in _REFUSED:
            for mark in re.findall(pattern, " ".join(unknown)):
                if mark[0] not in marks:
                    raise InputError(f"{keyword}: its '{mark[0]}' is not understood; {remedy}")
    return texts


def _without_brackets(keyword: str) -> list[str]:
    choices = []
    for number, part in enumerate(_CHOICE.split(keyword)):
        inner = part[1:-1]
        if number % 2 == 0:
            choices.append([part])
        elif part.startswith("("):
            choices.append(inner.split("|") if "|" in inner else ["", inner])
        elif part == keyword or re.search(r"[\s^-]", inner):  # a tag, a range or a negation
            choices.append([part])
        else:
            choices.append(re.findall("[^,|/][\u0300-\u036f]*", inner))
    return list(map("".join, islice(product(*choices), MAX_ALTERNATIVES + 1)))


def _affix(text: str, letter_marks: str) -> str:
    hyphens = "".join(mark for mark in "-=‐‑–" if mark not in letter_marks)
    if "*" in letter_marks or not hyphens:
        return text
    return re.sub(rf"^[{hyphens}]\*?(?=\S)|(?<=\S)\*?[{hyphens}]$", "*", text)
