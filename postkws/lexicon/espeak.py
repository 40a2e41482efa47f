"""Pronounce words in the IPA with eSpeak NG, in the languages that it knows."""

import ctypes
import re
import threading
from functools import cache, lru_cache
from pathlib import Path

from postkws.errors import InputError
from postkws.machine import path_for_c

_SYNCHRONOUS = 2
_DO_NOT_EXIT = 0x8000
_UTF_8 = 1
_IPA = 2
# Its own names for the usual variety of a language.
_VOICES = {"en": "en-us", "fr": "fr-fr", "zh": "cmn", "no": "nb"}
# Where a voice departs from the IPA.
_OWN_SPELLINGS = {
    "be": {"c ʃ": "tʃ", "cʃ": "tʃ"},
    "cv": {"ç": "ɕ"},
    "en-US": {"ɜː": "ɝ"},
    "ko": {f"{stop} h": stop for stop in ("p", "t", "k", "tʃ")},
    "pt-BR": {"y": "i", "æ": "ɐ"},
    "qu": {"s h": "ʃ"},
    "ru": {"y": "ɨ"},
    "uz": {"y": "i", "æ": "a"},
    **{voice: {"æ": "a"} for voice in ("bs", "hr", "mk", "sr")},
    # These print the third tone as a vowel.
    **{voice: {"ɜ": ""} for voice in ("cmn", "hak", "shn", "vi", "yue")},
}
# These misread common letters, or cannot be loaded, so their scripts are read plainly.
_UNUSED_VOICES = ("fo", "kaa", "mto", "my", "nog", "th", "tn", "xex")
# The library has one current voice.
_LOCK = threading.Lock()


def find_voice(language: str) -> str:
    """Return eSpeak's voice for an ISO 639 code of two or three letters, or "" if it has none.

    Raises:
        InputError: if the text is no such code.
    """
    import langcodes

    if not langcodes.tag_is_valid(language):
        raise InputError(
            f"'{language}' is no ISO 639 code of a language; give one such as sw or mdw, or none"
        )
    tags = (langcodes.standardize_tag(language, macro).lower() for macro in (False, True))
    names = [language.lower(), *(name for tag in tags for name in (tag, tag.partition("-")[0]))]
    for name in names:
        if voice := _voices().get(_VOICES.get(name, name)):
            return "" if voice in _UNUSED_VOICES else voice
    return ""


def language_names() -> dict[str, str]:
    """Return the name of each language that has a voice, by its ISO code."""
    import langcodes

    names: dict[str, str] = {}
    for file in _voice_files():
        code = file.name.partition("-")[0]
        name = re.search(
            r"(?m)^name ([^(/\n]+)", file.read_text(encoding="utf-8", errors="replace")
        )
        if name and langcodes.tag_is_valid(code) and find_voice(code):
            names.setdefault(code, name[1].strip().replace("_", " "))
    return dict(sorted(names.items()))


def pronounce(word: str, voice: str) -> str:
    """Return a word's sounds, with spaces between them; "" if the voice cannot read its script."""
    library, parts = _library(), []
    with _LOCK:
        _select(voice)
        text = ctypes.c_char_p(encoded := word.encode())
        for _ in encoded:
            if text.value:
                parts.append(
                    library.espeak_TextToPhonemes(ctypes.byref(text), _UTF_8, 32 << 8 | _IPA)
                )
    said = b" ".join(filter(None, parts)).decode(errors="replace")
    for own, ipa in _OWN_SPELLINGS.get(
        voice, _OWN_SPELLINGS.get(voice.partition("-")[0], {})
    ).items():
        said = said.replace(own, ipa)
    # It marks a change of language, as when it reads out the names of foreign letters.
    return "" if re.search(r"\([\w-]+\)", said) else re.sub(r"\d", "", said)


@lru_cache(1)
def _select(voice: str) -> None:
    if _library().espeak_SetVoiceByName(voice.encode()):
        raise InputError(f"eSpeak NG has no voice {voice}; install espeakng-loader again")


@cache
def _voices() -> dict[str, str]:
    """Return each voice's file name under itself, and under the first language that it names."""
    files = _voice_files()
    named = ((re.search(rb"(?m)^language (\S+)", path.read_bytes()), path.name) for path in files)
    by_language = {match[1].decode().lower(): name for match, name in named if match}
    return by_language | {path.name.lower(): path.name for path in files}


def _voice_files() -> list[Path]:
    import espeakng_loader

    paths = Path(espeakng_loader.get_data_path(), "lang").rglob("*")
    return sorted(path for path in paths if path.is_file())


@cache
def _library() -> ctypes.CDLL:
    import espeakng_loader

    library, data = ctypes.CDLL(espeakng_loader.get_library_path()), espeakng_loader.get_data_path()
    library.espeak_TextToPhonemes.restype = ctypes.c_char_p
    if library.espeak_Initialize(_SYNCHRONOUS, 0, path_for_c(data), _DO_NOT_EXIT) <= 0:
        raise InputError(f"{data}: eSpeak NG cannot load it; install postkws under a shorter path")
    return library
