"""CHAT transcripts (.cha), as CLAN and TalkBank have them."""

import re
from collections.abc import Iterator
from pathlib import Path

from postkws.errors import InputError
from postkws.formats.annotations.tiers import UNCLEAR, Annotation, Tier, Transcript, with_own_times
from postkws.formats.text import read_text

# A bullet gives the times, in ms, of the words before it. CLAN writes it between two of U+0015.
_BULLET = re.compile(r'•(?:%\w+:"[^"•]*"_)?(\d{1,12})_(\d{1,12})-?•')
# The other control characters turn underlining, italics and colour on and off.
_CONTROLS = {0x15: "•"} | dict.fromkeys(range(1, 9), "")
_REPEAT = re.compile(r"(<[^<>]*>|\S+)((?:\s*\[[^\[\]]*\])*?)\s*\[[x×] ?(\d{1,2})\]")
_UTTERANCE = re.compile(r"\*([^:\s]+):(.*)")
_UNKNOWN_WORDS = ("xxx", "yyy", "www", "xx", "yy")
# Codes in square brackets, pauses and unsaid letters in round ones, and events such as &=laughs.
_NOT_SAID = re.compile(r"\[[^\[\]]*\]|\([^()]*\)|&[={}*]\S*")
_MARKS_IN_A_WORD = re.compile("[:^<>‹›〔〕“”ˈˌ↑↓⌈⌉⌊⌋°∆∇⁎⁇▁▔☺♋∬Ϋ∮§↫≠‡„⇗↗→↘⇘∞≈≋≡∙◉]")


def read_chat(path: Path, encoding: str = "") -> Transcript:
    """Return what was said, without CHAT's codes, in an unnamed tier for each speaker.

    Raises:
        InputError: if the file has no utterance.
    """
    lines = re.sub(r"\n[\t ]+", " ", read_text(path, encoding, _CONTROLS))
    said = [
        (match[1], annotation)
        for line in lines.split("\n")
        if (match := _UTTERANCE.match(line))
        for annotation in _annotations(match[2])
    ]
    if not re.search(r"(?m)^(\*|@Begin)", lines):
        raise InputError(f"{path}: cannot be read as CHAT; start each utterance as '*ABC:'")
    media = [name.strip() for name in re.findall(r"(?m)^@Media:([^,\n]+)", lines)]
    if said and all(annotation.start_s is None for _, annotation in said):
        whole = Annotation(" ".join(annotation.text for _, annotation in said))
        return Transcript([Tier("", [whole])], media)
    tiers: dict[str, Tier] = {}
    for speaker, annotation in with_own_times(said):
        tiers.setdefault(speaker, Tier("", [], speaker)).annotations.append(annotation)
    return Transcript(list(tiers.values()), media)


def _annotations(utterance: str) -> Iterator[Annotation]:
    position = 0
    for bullet in _BULLET.finditer(utterance):
        if text := _spoken(utterance[position : bullet.start()]):
            yield Annotation(text, int(bullet[1]) / 1000, int(bullet[2]) / 1000)
        position = bullet.end()
    if text := _spoken(utterance[position:]):
        yield Annotation(text)


def _spoken(text: str) -> str:
    words = []
    text = _REPEAT.sub(lambda repeat: " ".join([repeat[1]] * int(repeat[3])), text)
    for token in _MARKS_IN_A_WORD.sub("", _NOT_SAID.sub("", text)).split():
        # "&-um" is a filler, "word@s:eng" names a word's kind, and "0word" was left unsaid.
        word = re.sub(r"^&[-+~]?|[@$].*", "", token)
        if word.strip('.,;!?"').lower() in _UNKNOWN_WORDS:
            words.append(UNCLEAR)
        elif re.search(r"\w", word) and not word.startswith(("0", "+")):
            words += re.split(r"[+_]", word)
    return " ".join(filter(None, words))
